"""Keeps descriptions of changes, which are read far more often than they change.

With most options, a description follows from the change, from accounts, groups and project
configuration, and from who asks. Every write to a change rewrites its head, which the request has
just read. So a description that is kept under the head's version and the epochs cannot be stale.
"""

from collections.abc import Collection, Hashable, Mapping, Sequence
from functools import partial

from chalicelib.api.changes.describing.changes import describe, with_marks
from chalicelib.api.changes.describing.entities import ChangeInfo
from chalicelib.api.changes.describing.options import Option
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.requirements.evaluation import change_decides
from chalicelib.rest.wire import Encoded
from chalicelib.site import Site
from chalicelib.storage.records import EVERY_SCOPE
from chalicelib.storage.shelf import Shelf

_SAME_FOR_ALL_CALLERS = frozenset(
    {
        Option.CUSTOM_KEYED_VALUES,
        Option.DETAILED_ACCOUNTS,
        Option.LABELS,
        Option.MESSAGES,
        Option.REVIEWER_UPDATES,
        Option.SKIP_DIFFSTAT,
        Option.SKIP_MERGEABLE,
        Option.STAR,
        Option.SUBMIT_REQUIREMENTS,
        Option.SUBMITTABLE,
    }
)
_KEPT = _SAME_FOR_ALL_CALLERS | {
    Option.ALL_COMMITS,
    Option.ALL_FILES,
    Option.ALL_REVISIONS,
    Option.CURRENT_COMMIT,
    Option.CURRENT_FILES,
    Option.CURRENT_REVISION,
    Option.DETAILED_LABELS,
    Option.DOWNLOAD_COMMANDS,
}
"""The others look at drafts, other changes or the repository."""
_SHELF_BYTES = 24 * 1024 * 1024


def encoded_infos(
    site: Site,
    changes: Sequence[ChangeAccess],
    options: frozenset[Option],
    *,
    starred: Collection[int] | None = None,
    mergeable: Mapping[int, bool],
) -> list[Encoded[ChangeInfo]]:
    """As `change_infos`, but the caller settles `mergeable`, and so `SKIP_MERGEABLE`."""
    if not changes:
        return []
    descriptions = partial(_kept if options <= _KEPT else _fresh, site, changes, options)
    marked = with_marks(site, changes, descriptions, starred=starred, mergeable=mergeable)
    return [description.adding(marks) for description, marks in marked]


def _fresh(
    site: Site, changes: Sequence[ChangeAccess], options: frozenset[Option]
) -> list[Encoded[ChangeInfo]]:
    return list(map(Encoded.of, describe(site, changes, options)))


def _kept(
    site: Site, changes: Sequence[ChangeAccess], options: frozenset[Option]
) -> list[Encoded[ChangeInfo]]:
    shelf: Shelf[Encoded[ChangeInfo]] = site.cache.remember(
        EVERY_SCOPE, _kept, lambda: Shelf(_SHELF_BYTES)
    )
    view: Hashable = options
    if not options <= _SAME_FOR_ALL_CALLERS:
        view = (options, changes[0].caller.id, site.base_url)
    found = [shelf.get((each.change.number, view), each.change.stored_version) for each in changes]
    new = [access for access, kept in zip(changes, found, strict=True) if kept is None]
    fresh = _fresh(site, new, options) if new else []
    for access, description in zip(new, fresh, strict=True):
        # A submit requirement can also turn with the time, the branch or another change.
        if change_decides(access):
            key, version = (access.change.number, view), access.change.stored_version
            shelf.put(key, version, description, len(description.json))
    remaining = iter(fresh)
    return [kept or next(remaining) for kept in found]
