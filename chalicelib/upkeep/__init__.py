"""Keeps a site sound: large uploads, compaction, garbage, backup, checks and recovery."""
