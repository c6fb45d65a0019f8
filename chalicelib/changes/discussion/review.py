"""Posts a review: votes, comments, reviewers and the rest, as one update."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import NamedTuple

from chalicelib.changes.access import ChangeAccess, find_patch_set
from chalicelib.changes.activity import CommentAdded, Notify, NotifyLevel
from chalicelib.changes.discussion.attention import AttentionRequest, request_attention
from chalicelib.changes.discussion.attention_rules import Reply
from chalicelib.changes.discussion.ballots import cast_ballot
from chalicelib.changes.discussion.comments import Comment, load_comments
from chalicelib.changes.discussion.composing import MAGIC_PATHS, MAX_TAG_LENGTH, Remark, compose
from chalicelib.changes.discussion.drafting import my_drafts
from chalicelib.changes.discussion.drafts import Drafts, stage_drafts
from chalicelib.changes.discussion.people import Nomination, apply_nomination, as_seen_by
from chalicelib.changes.discussion.publishing import MAX_COMMENTS, count_comments, publish_comments
from chalicelib.changes.files.comparison import Comparison
from chalicelib.changes.messages import checked_message
from chalicelib.changes.model import Change, PatchSet, ReviewerState
from chalicelib.changes.reading import load_patch_sets_numbered
from chalicelib.changes.state.attributes import set_work_in_progress
from chalicelib.changes.state.revert_note import note_revert_when_ready
from chalicelib.changes.update import ChangeUpdate, updating_in
from chalicelib.changes.voting.votes import checked_votes, describe_votes
from chalicelib.errors import BadRequest, Conflict, Forbidden
from chalicelib.projects.permissions import Permission
from chalicelib.text import check_line


class DraftHandling(StrEnum):
    KEEP = "KEEP"
    PUBLISH = "PUBLISH"
    PUBLISH_ALL_REVISIONS = "PUBLISH_ALL_REVISIONS"


@dataclass(frozen=True, kw_only=True)
class Review:
    message: str | None = None
    tag: str | None = None
    votes: Mapping[str, int] = field(default_factory=dict)
    strict_labels: bool = True
    remarks: Sequence[Remark] = ()
    omit_duplicates: bool = False
    drafts: DraftHandling = DraftHandling.KEEP
    draft_ids: Sequence[str] | None = None
    """Publishes only these of the drafts."""
    nominations: Sequence[Nomination] = ()
    work_in_progress: bool | None = None
    add_attention: Sequence[AttentionRequest] = ()
    remove_attention: Sequence[AttentionRequest] = ()
    automatic_attention: bool = True
    on_behalf_of: str | None = None
    notify: Notify = field(default_factory=Notify)


class Background(NamedTuple):
    """What posting a review has to read."""

    patch_set: PatchSet
    published: list[Comment]
    drafts: Drafts | None


def read_background(access: ChangeAccess, revision: str, review: Review) -> Background:
    """In one round trip, and no more than this review needs."""
    site, change = access.site, access.change
    own = review.on_behalf_of is None
    uses_drafts = review.drafts is not DraftHandling.KEEP or any(r.id for r in review.remarks)
    looks_back = uses_drafts or review.omit_duplicates or any(r.in_reply_to for r in review.remarks)
    return Background(
        *site.db.together(
            lambda: find_patch_set(site, change, revision),
            lambda: load_comments(site, change.number) if looks_back else [],
            lambda: my_drafts(access) if uses_drafts and own else None,
        )
    )


def post_review(access: ChangeAccess, review: Review, background: Background) -> dict[str, int]:
    """Returns the votes that counted, by the labels' proper names."""
    change, real_author = access.change, access.caller.signed_in().id
    access.project_access.require_writable()
    check_line("a tag", review.tag or "", MAX_TAG_LENGTH)
    if review.on_behalf_of is not None:
        access = _on_behalf(access, review, review.on_behalf_of)
    author = access.caller.signed_in().id
    votes = checked_votes(access, review.votes, strict=review.strict_labels)
    comments, kept_drafts = _comments(access, review, background)
    removals = [each for each in review.nominations if each.state is ReviewerState.REMOVED]
    with access.site.transaction(real_author) as tx, updating_in(tx, change, author) as update:
        update.entry.real_author = real_author if real_author != author else None
        update.notify = _notify(change, review)
        update.automatic_attention = review.automatic_attention
        request_attention(update, access, review.add_attention, review.remove_attention)
        for nomination in review.nominations:
            if nomination.state is not ReviewerState.REMOVED:
                apply_nomination(update, access, nomination)
        _reply(update, access, review, background.patch_set, votes, comments)
        if comments:
            publish_comments(update, access, comments, background.published, tag=review.tag)
        if background.drafts:
            stage_drafts(tx, change, background.drafts, kept_drafts)
        spoke = update.entry.message is not None
        for nomination in removals:
            apply_nomination(update, access, nomination)
        if review.work_in_progress not in (None, change.work_in_progress):
            access.require(Permission.TOGGLE_WIP_STATE)
            access.require_open()
            set_work_in_progress(update, not change.work_in_progress, quiet=spoke)
            note_revert_when_ready(update)
        if spoke:
            update.entry.tag = review.tag
    return votes


def _on_behalf(access: ChangeAccess, review: Review, name: str) -> ChangeAccess:
    if not checked_votes(access, review.votes, strict=review.strict_labels, on_behalf=True):
        raise Forbidden(f'label required to post review on behalf of "{name}"')
    if review.drafts is not DraftHandling.KEEP:
        raise Forbidden("not allowed to modify other user's drafts")
    return as_seen_by(access, name)


def _notify(change: Change, review: Review) -> Notify:
    if review.notify.level is not None:
        return review.notify
    wip = change.work_in_progress if review.work_in_progress is None else review.work_in_progress
    if (review.tag or "").startswith("autogenerated:"):
        level = NotifyLevel.OWNER if wip else NotifyLevel.OWNER_REVIEWERS
    else:
        level = NotifyLevel.NONE if wip and not change.review_started else NotifyLevel.ALL
    return review.notify.model_copy(update={"level": level})


def _reply(
    update: ChangeUpdate,
    access: ChangeAccess,
    review: Review,
    patch_set: PatchSet,
    votes: Mapping[str, int],
    comments: Sequence[Comment],
) -> None:
    """Casts the votes, and writes the change message."""
    change, author = update.change, access.caller.signed_in().id
    old_votes, current_votes, late_votes = cast_ballot(update, access, patch_set, votes, review.tag)
    if author != change.owner and change.reviewer_state(author) is ReviewerState.REMOVED:
        update.set_reviewer(author, ReviewerState.CC, announce=False)
    message = checked_message(review.message)
    if not message and review.work_in_progress is False and change.work_in_progress:
        message = "This change is ready for review."
    summary = describe_votes({name: votes[name] for name in old_votes})
    update.attention.reply = Reply(
        has_content=bool(message or current_votes),
        votes_against=any(value < 0 for value in current_votes.values()),
        has_stranded_votes=any(votes[name] for name in old_votes if name not in current_votes),
    )
    if summary or comments or message:
        update.entry.patch_set = patch_set.number
        update.say(f"Patch Set {patch_set.number}: {summary}".rstrip())
        if late_votes and current_votes:
            update.say(f"Copied to patch set {change.patch_set}: {describe_votes(current_votes)}")
        update.say(count_comments(comments) if comments else "")
        update.say(message)
        change.commenters = sorted({*change.commenters, author})
        update.happened(
            CommentAdded(patch_set=patch_set.number, old_votes=old_votes, late_votes=late_votes)
        )


def _comments(
    access: ChangeAccess, review: Review, background: Background
) -> tuple[list[Comment], list[Comment]]:
    """The comments to publish, and the drafts that stay drafts."""
    patch_set = background.patch_set
    remarks = [remark for remark in review.remarks if remark.message.strip()]
    if len(remarks) > MAX_COMMENTS:
        raise Conflict(f"a change can have at most {MAX_COMMENTS} comments")
    published = {comment.id: comment for comment in background.published}
    drafts = {draft.id: draft for draft in background.drafts.comments} if background.drafts else {}
    chosen = _drafts_to_publish(review, patch_set, drafts)
    # A draft that is reworded as it is published stays on its own patch set.
    homes = {r.id: drafts[r.id].patch_set for r in remarks if r.id and r.id in drafts}
    others = load_patch_sets_numbered(
        access.site, access.change, set(homes.values()) - {patch_set.number}
    )
    _check_paths(access, patch_set, [r for r in remarks if r.id not in homes], published)
    written = [
        compose(
            access,
            others.get(homes.get(remark.id or "", 0), patch_set),
            replace(remark, tag=None),
            published,
            replacing=drafts.pop(remark.id or "", None),
        )
        for remark in remarks
    ]
    if review.omit_duplicates:
        known = set(map(_gist, background.published))
        written = [comment for comment in written if _gist(comment) not in known]
    comments = [drafts.pop(draft_id) for draft_id in chosen if draft_id in drafts]
    return comments + written, list(drafts.values())


def _drafts_to_publish(
    review: Review, patch_set: PatchSet, drafts: Mapping[str, Comment]
) -> list[str]:
    if review.drafts is DraftHandling.KEEP:
        return []
    everywhere = review.drafts is DraftHandling.PUBLISH_ALL_REVISIONS
    in_reach = [d.id for d in drafts.values() if everywhere or d.patch_set == patch_set.number]
    if review.draft_ids is None:
        return in_reach
    wanted = set(review.draft_ids)
    if missing := sorted(wanted - drafts.keys()):
        raise BadRequest(f"Non-existing draft IDs: [{', '.join(missing)}]")
    if elsewhere := sorted(wanted.difference(in_reach)):
        raise BadRequest(
            "Draft comments for other revisions cannot be published when DraftHandling = PUBLISH. "
            f"(draft IDs: [{', '.join(elsewhere)}])"
        )
    return [draft_id for draft_id in in_reach if draft_id in wanted]


def _check_paths(
    access: ChangeAccess,
    patch_set: PatchSet,
    remarks: Sequence[Remark],
    published: Mapping[str, Comment],
) -> None:
    # A thread can be answered even when its file has since left the change.
    paths = {
        remark.path
        for remark in remarks
        if not (
            (answered := published.get(remark.in_reply_to or "")) and answered.path == remark.path
        )
    } - MAGIC_PATHS
    # A merge is reviewed against its auto-merge as well as its first parent.
    for parent in (None, 1) if len(patch_set.commit.parents) > 1 else (None,):
        comparison = Comparison(access.site, access.change.project, patch_set, parent=parent)
        for file in comparison.changes if paths else ():
            paths -= {file.path, file.source}
    if paths:
        raise BadRequest(
            f"file {min(paths)} not found in revision {patch_set.change},{patch_set.number}"
        )


def _gist(comment: Comment) -> tuple[object, ...]:
    place = (comment.patch_set, comment.path, comment.parent, comment.line, comment.span)
    return (*place, comment.message)
