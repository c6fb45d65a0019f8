"""A merge strategy, as an input names it."""

from typing import Annotated

from pydantic import BeforeValidator

from chalicelib.projects.branches import MergeStrategy

NamedStrategy = Annotated[MergeStrategy | None, BeforeValidator(lambda name: name or None)]
"""An empty name counts as left out."""
