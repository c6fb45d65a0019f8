"""ChangeInfo: its entities, its options, and how a change becomes one. It declares no endpoint."""
