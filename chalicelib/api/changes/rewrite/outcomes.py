"""Describes the changes that a rewrite made, with whether it left conflicts."""

from collections.abc import Collection, Sequence

from chalicelib.api.changes.describing.changes import change_infos
from chalicelib.api.changes.describing.entities import ChangeInfo
from chalicelib.api.changes.describing.options import Option
from chalicelib.changes.rewrite.committing import Outcome


def outcome_info(outcome: Outcome, options: Collection[Option] = ()) -> ChangeInfo:
    return outcome_infos([outcome], options)[0]


def outcome_infos(
    outcomes: Sequence[Outcome], options: Collection[Option] = ()
) -> list[ChangeInfo]:
    changes = [outcome.access for outcome in outcomes]
    infos = change_infos(changes[0].site, changes, options)
    for info, outcome in zip(infos, outcomes, strict=True):
        info.contains_git_conflicts = outcome.has_conflicts or None
    return infos
