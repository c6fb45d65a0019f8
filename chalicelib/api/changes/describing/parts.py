"""Reads the items beside a change's head that the `o=` options call for."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from chalicelib.api.changes.describing.options import Option
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.discussion.comments import Comment
from chalicelib.changes.discussion.drafts import load_drafts
from chalicelib.changes.model import LogEntry, PatchSet
from chalicelib.changes.reading import load_log, load_patch_set, load_patch_sets

_CURRENT_PATCH_SET = frozenset({Option.CURRENT_REVISION, Option.TRACKING_IDS})
_LOG = frozenset({Option.MESSAGES, Option.REVIEWER_UPDATES})
_REVISIONS = frozenset({Option.CURRENT_REVISION, Option.ALL_REVISIONS})
_ANY = _CURRENT_PATCH_SET | _LOG | _REVISIONS


class Parts(NamedTuple):
    patch_sets: Sequence[PatchSet] = ()
    log: Sequence[LogEntry] = ()
    drafts: Sequence[Comment] = ()


def needs_parts(options: Collection[Option]) -> bool:
    return not _ANY.isdisjoint(options)


def read_parts(access: ChangeAccess, options: Collection[Option]) -> Parts:
    site, change, caller = access.site, access.change, access.caller.id
    personal = caller is not None and not _REVISIONS.isdisjoint(options)

    def patch_sets() -> list[PatchSet]:
        if Option.ALL_REVISIONS in options:
            return load_patch_sets(site, change)
        return [] if _CURRENT_PATCH_SET.isdisjoint(options) else [load_patch_set(site, change)]

    def log() -> list[LogEntry]:
        wanted = not _LOG.isdisjoint(options) or (personal and Option.REVIEWED in options)
        return load_log(site, change) if wanted else []

    def drafts() -> list[Comment]:
        if caller is None or not personal or Option.DRAFT_COMMENTS not in options:
            return []
        return load_drafts(site, change.number, caller).comments

    return Parts(*site.db.together(patch_sets, log, drafts))
