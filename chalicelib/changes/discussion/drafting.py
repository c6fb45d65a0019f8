"""Writes, edits and discards the caller's draft comments."""

from dataclasses import replace
from functools import partial

from chalicelib.accounts.caller import Caller
from chalicelib.changes.access import ChangeAccess, access_to
from chalicelib.changes.discussion.comments import Comment, load_comments
from chalicelib.changes.discussion.composing import Remark, compose
from chalicelib.changes.discussion.drafts import Drafts, load_drafts, stage_drafts
from chalicelib.changes.discussion.marks import MarkKind, marked_changes
from chalicelib.changes.model import PatchSet
from chalicelib.changes.operators.candidate import Candidate
from chalicelib.changes.operators.compile import compile_query
from chalicelib.changes.operators.conditions import all_of
from chalicelib.changes.operators.search import search_scope
from chalicelib.changes.reading import load_changes
from chalicelib.errors import BadRequest, NotFound
from chalicelib.site import Site


def my_drafts(access: ChangeAccess) -> Drafts:
    return load_drafts(access.site, access.change.number, access.caller.signed_in().id)


def find_draft(drafts: Drafts, patch_set: PatchSet, draft_id: str) -> Comment:
    for draft in drafts.comments:
        if draft.id == draft_id and draft.patch_set == patch_set.number:
            return draft
    raise NotFound(draft_id)


def save_draft(
    access: ChangeAccess, patch_set: PatchSet, remark: Remark, *, same_side: bool = False
) -> Comment:
    """A new draft, or with `remark.id`, a new wording of that one, perhaps on the `same_side`."""
    site, change = access.site, access.change
    if not remark.message.strip():
        raise BadRequest("message must be non-empty")
    if remark.span and remark.line and remark.line != remark.span.end_line:
        raise BadRequest("range endLine must be on the same line as the comment")
    drafts, published = site.db.together(
        lambda: my_drafts(access),
        lambda: load_comments(site, change.number) if remark.in_reply_to else [],
    )
    old = find_draft(drafts, patch_set, remark.id) if remark.id else None
    if old:
        parent = old.parent if same_side else remark.parent
        remark = replace(
            remark, path=remark.path or old.path, parent=parent, tag=remark.tag or old.tag
        )
    draft = compose(access, patch_set, remark, {each.id: each for each in published}, replacing=old)
    others = [each for each in drafts.comments if each is not old]
    with site.transaction(access.caller.id) as tx:
        stage_drafts(tx, change, drafts, [*others, draft])
    return draft


def delete_draft(access: ChangeAccess, patch_set: PatchSet, draft_id: str) -> None:
    drafts = my_drafts(access)
    unwanted = find_draft(drafts, patch_set, draft_id)
    with access.site.transaction(access.caller.id) as tx:
        stage_drafts(tx, access.change, drafts, [d for d in drafts.comments if d is not unwanted])


def delete_drafts_matching(
    site: Site, caller: Caller, query: str
) -> list[tuple[ChangeAccess, list[Comment]]]:
    """On the changes that match, or without a query, on all that the caller can see."""
    account = caller.signed_in().id
    condition = compile_query(search_scope(site, caller), query) if query.strip() else all_of()
    changes = load_changes(site, marked_changes(site, MarkKind.DRAFTS, account)).values()
    accesses = (access_to(site, caller, change) for change in changes)
    matching = [each for each in accesses if each.visible and condition.test(Candidate(each))]
    # Run again as a whole, the request would not report the changes that it had cleared.
    return [(each, site.retrying(partial(_delete_all, each))) for each in matching]


def _delete_all(access: ChangeAccess) -> list[Comment]:
    drafts = my_drafts(access)
    deleted = drafts.comments
    with access.site.transaction(access.caller.id) as tx:
        stage_drafts(tx, access.change, drafts, [])
    return deleted
