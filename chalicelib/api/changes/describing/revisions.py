"""Describes patch sets."""

import shlex
from collections.abc import Collection
from urllib.parse import quote

from chalicelib.api.accounts.info import AccountFormatter
from chalicelib.api.changes.describing.entities import (
    ConflictsInfo,
    FetchInfo,
    ParentInfo,
    RevisionInfo,
)
from chalicelib.api.changes.describing.options import Option
from chalicelib.api.changes.describing.parts import Parts
from chalicelib.api.git_info import commit_info, file_infos
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.files.file_lists import default_files_of
from chalicelib.changes.model import MergeRecord, PatchSet
from chalicelib.changes.revisions.parents import Parent, identify_parents
from chalicelib.changes.submit.messages import with_review_footers


def revision_infos(
    access: ChangeAccess, parts: Parts, options: Collection[Option], accounts: AccountFormatter
) -> dict[str, RevisionInfo]:
    """By commit."""
    replied_on = {e.patch_set for e in parts.log if e.message and e.author == access.caller.id}
    drafted_on = {draft.patch_set for draft in parts.drafts}
    parents = None
    if Option.PARENTS in options:
        commits = (parent for each in parts.patch_sets for parent in each.commit.parents)
        parents = identify_parents(access, commits)
    infos = {}
    for patch_set in parts.patch_sets:
        info = infos[patch_set.commit.id] = _revision_info(access, patch_set, options, accounts)
        if Option.REVIEWED in options and access.caller.account:
            info.reviewed = patch_set.number in replied_on or None
        if patch_set.number in drafted_on:
            info.has_draft_comments = True
        if parents is not None:
            info.parents_data = [
                _parent_info(access, commit, parents[commit]) for commit in patch_set.commit.parents
            ]
    return infos


def fetch_infos(access: ChangeAccess, ref: str, *, with_commands: bool) -> dict[str, FetchInfo]:
    change = access.change
    url = access.site.base_url + ("/a/" if access.caller.account else "/") + quote(change.project)
    commands = _download_commands(url, ref, change.number) if with_commands else None
    return {"http": FetchInfo(url=url, ref=ref, commands=commands)}


def _revision_info(
    access: ChangeAccess,
    patch_set: PatchSet,
    options: Collection[Option],
    accounts: AccountFormatter,
) -> RevisionInfo:
    site, change = access.site, access.change
    with_commands = Option.DOWNLOAD_COMMANDS in options
    info = RevisionInfo(
        kind=patch_set.kind,
        number=patch_set.number,
        draft=change.draft or None,
        created=patch_set.created,
        uploader=accounts.info(patch_set.uploader),
        real_uploader=accounts.optional(patch_set.real_uploader),
        conflicts=_conflicts_info(patch_set.merge) if patch_set.merge else None,
        ref=patch_set.ref,
        fetch=fetch_infos(access, patch_set.ref, with_commands=with_commands),
        description=patch_set.description,
        branch=change.branch,
    )
    current = patch_set.number == change.patch_set
    if Option.ALL_COMMITS in options or (current and Option.CURRENT_COMMIT in options):
        info.commit = commit_info(patch_set.commit, patch_set.parent_subjects, with_id=False)
    if Option.ALL_FILES in options or (current and Option.CURRENT_FILES in options):
        info.files = file_infos(default_files_of(site, patch_set))
    if current and Option.COMMIT_FOOTERS in options:
        info.commit_with_footers = with_review_footers(site, change, patch_set.commit)
    if current and Option.CURRENT_ACTIONS in options:
        # Imported here, as it brings every action with it, which a cold Lambda can do without.
        from chalicelib.api.changes.describing.actions import checked_revision_actions

        info.actions = checked_revision_actions(access, patch_set)
    return info


def _conflicts_info(merge: MergeRecord) -> ConflictsInfo:
    reason = "ONE_SIDED_MERGE_STRATEGY" if merge.one_sided else "NO_COMMON_ANCESTOR"
    return ConflictsInfo(
        base=merge.base,
        ours=merge.ours,
        theirs=merge.theirs,
        merge_strategy=merge.strategy,
        no_base_reason=None if merge.base else reason,
        contains_conflicts=merge.has_conflicts,
    )


def _download_commands(url: str, ref: str, change: int) -> dict[str, str]:
    source = f"{shlex.quote(url)} {ref}"
    after_fetch = {
        "Branch": f"checkout -b change-{change}",
        "Checkout": "checkout",
        "Cherry Pick": "cherry-pick",
        "Format Patch": "format-patch -1 --stdout",
        "Reset To": "reset --hard",
    }
    return {
        name: f"git fetch {source} && git {command} FETCH_HEAD"
        for name, command in after_fetch.items()
    } | {"Pull": f"git pull {source}"}


def _parent_info(access: ChangeAccess, commit: str, parent: Parent) -> ParentInfo:
    change = parent.change
    return ParentInfo(
        branch_name=access.change.branch,
        commit_id=commit,
        is_merged_in_target_branch=parent.on_branch,
        change_id=change.change_id if change else None,
        change_number=change.number if change else None,
        patch_set_number=parent.patch_set,
        change_status=change.status.value if change else None,
    )
