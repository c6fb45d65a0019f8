"""Lists `refs/changes/...`.

A patch set is its own ref, so that a transaction need not spend an item on one. To list them
without reading every change, the stream Lambda keeps one small summary per change.
"""

import re
from collections.abc import Iterator

from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.lookup.pending import pending_updates
from chalicelib.changes.model import Change, patch_set_ref
from chalicelib.changes.reading import load_changes, load_patch_sets
from chalicelib.git.refs import CHANGES, Ref
from chalicelib.projects.access import Access
from chalicelib.site import Site
from chalicelib.storage.records import Record
from chalicelib.storage.table import Key, Range

_ONE_CHANGE = re.compile(CHANGES + r"[0-9]{2}/([0-9]{1,9})/")


class ChangeRefs(Record):
    change: Change
    """Only the fields that decide who sees it."""
    commits: list[str]

    @property
    def key(self) -> Key:
        return summary_key(self.change)


def list_change_refs(access: Access, prefix: str) -> list[Ref]:
    """The change refs that start with `prefix` and that the caller may read."""
    if not (prefix.startswith(CHANGES) or CHANGES.startswith(prefix)):
        return []
    site, project = access.site, access.project.name
    summaries: dict[int, ChangeRefs] = {}
    if named := _ONE_CHANGE.match(prefix):
        numbers = {int(named[1])}
    else:
        numbers = {update.change.number for update in pending_updates(site, project)}
        within = Range.prefixed(_partition(project), prefix[len(CHANGES) :])
        stored = site.db.query(ChangeRefs, within)
        summaries = {s.change.number: s for s in stored if s.change.number not in numbers}
    for change in load_changes(site, numbers).values():
        summaries[change.number] = summarise(site, change)
    refs = (ref for summary in summaries.values() for ref in _visible_refs(access, summary))
    return sorted((ref for ref in refs if ref.name.startswith(prefix)), key=lambda ref: ref.name)


def _visible_refs(access: Access, summary: ChangeRefs) -> Iterator[Ref]:
    change = summary.change
    if change.project == access.project.name and ChangeAccess(change, access).visible:
        for number, commit in enumerate(summary.commits, start=1):
            name = patch_set_ref(change.number, number)
            yield Ref(project=change.project, name=name, target=commit)


def summarise(site: Site, change: Change) -> ChangeRefs:
    if change.patch_set == 1:
        commits = [change.commit]
    else:
        commits = [patch_set.commit.id for patch_set in load_patch_sets(site, change)]
    return ChangeRefs(change=outline(change), commits=commits)


def outline(change: Change) -> Change:
    restricted = change.private or change.draft
    return Change(
        number=change.number,
        project=change.project,
        branch=change.branch,
        change_id="",
        owner=change.owner,
        created=0,
        updated=0,
        patch_set=change.patch_set,
        private=change.private,
        draft=change.draft,
        reviewers=[*change.reviewers, *change.ccs] if restricted else [],
    )


def _partition(project: str) -> str:
    return f"CHANGE-REFS#{project}"


def summary_key(change: Change) -> Key:
    return Key(_partition(change.project), f"{change.number % 100:02d}/{change.number}/")
