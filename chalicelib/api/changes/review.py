"""Posts reviews."""

from typing import Annotated

from pydantic import Field

from chalicelib.api.changes.describing.changes import change_infos
from chalicelib.api.changes.describing.entities import ChangeInfo
from chalicelib.api.changes.describing.options import Option
from chalicelib.api.changes.discussion.attention import AttentionSetInput
from chalicelib.api.changes.discussion.comment_entities import CommentInput
from chalicelib.api.changes.discussion.reviewers import (
    ReviewerInput,
    ReviewerResult,
    reviewer_result,
)
from chalicelib.api.changes.notify import NotifyInput
from chalicelib.api.table import routes
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.discussion.marks import starred_among
from chalicelib.changes.discussion.review import DraftHandling, Review, post_review, read_background
from chalicelib.changes.update import MAX_REVIEWERS
from chalicelib.errors import BadRequest
from chalicelib.rest.call import Call
from chalicelib.rest.wire import Info, Reply, null_means


class ReviewInput(NotifyInput):
    default_field = "message"

    message: str | None = None
    tag: str | None = None
    labels: Annotated[dict[str, int], null_means(0)] = Field(default_factory=dict)
    strict_labels: bool | None = None
    comments: dict[str, list[CommentInput]] = Field(default_factory=dict)
    robot_comments: dict[str, list[CommentInput]] = Field(default_factory=dict)
    """Older clients send these. They become ordinary comments."""
    drafts: DraftHandling = DraftHandling.KEEP
    draft_ids_to_publish: list[str] | None = None
    omit_duplicate_comments: bool = False
    on_behalf_of: str | None = None
    reviewers: list[ReviewerInput] = Field(default_factory=list, max_length=MAX_REVIEWERS)
    ready: bool = False
    work_in_progress: bool = False
    add_to_attention_set: list[AttentionSetInput] = Field(
        default_factory=list, max_length=MAX_REVIEWERS
    )
    remove_from_attention_set: list[AttentionSetInput] = Field(
        default_factory=list, max_length=MAX_REVIEWERS
    )
    ignore_automatic_attention_set_rules: bool = False
    response_format_options: frozenset[Option] = frozenset()


class ReviewResult(Info):
    labels: dict[str, int] | None = None
    reviewers: dict[str, ReviewerResult] | None = None
    ready: bool | None = None
    error: str | None = None
    change_info: ChangeInfo | None = None


# The revision arrives unresolved, so that it is read together with everything else.
@routes.post(
    "/changes/{change}/revisions/{revision_name}/review",
    "Set Review",
    differs="`strict_labels` in the input overrides the setting, as it did in Gerrit 2.",
)
def set_review(
    call: Call, change: ChangeAccess, revision_name: str, body: ReviewInput
) -> Reply[ReviewResult]:
    site, head = call.site, change.change
    review = _review_from(call, change, body)
    background, starred = site.db.together(
        lambda: read_background(change, revision_name, review),
        lambda: starred_among(site, call.caller.id, [head.number]),
    )
    if failed := [nomination for nomination in review.nominations if nomination.problem]:
        results = {each.name: ReviewerResult(input=each.name) for each in review.nominations}
        results |= {each.name: reviewer_result(change, each) for each in failed}
        return Reply(ReviewResult(reviewers=results, error="error adding reviewer"), 400)
    becomes_ready = body.ready and head.work_in_progress
    votes = post_review(change, review, background)
    [info] = change_infos(
        site, [change], body.response_format_options, starred=starred, mergeable={}
    )
    result = ReviewResult(
        labels=votes if body.labels else None,
        reviewers={each.name: reviewer_result(change, each) for each in review.nominations} or None,
        ready=becomes_ready or None,
        change_info=info,
    )
    return Reply(result, 200)


def _review_from(call: Call, change: ChangeAccess, body: ReviewInput) -> Review:
    if body.ready and body.work_in_progress:
        raise BadRequest("work_in_progress and ready are mutually exclusive")
    if any(each.on_behalf_of for each in body.reviewers):
        raise BadRequest("in a review, `on_behalf_of` goes with the review, not with a reviewer")
    strict = call.site.settings.strict_labels if body.strict_labels is None else body.strict_labels
    return Review(
        message=body.message,
        tag=body.tag,
        votes=body.labels,
        strict_labels=strict,
        remarks=[
            comment.remark(path)
            for path, comments in (*body.comments.items(), *body.robot_comments.items())
            for comment in comments
        ],
        omit_duplicates=body.omit_duplicate_comments,
        drafts=body.drafts,
        draft_ids=body.draft_ids_to_publish,
        nominations=[each.nominate(change) for each in body.reviewers],
        work_in_progress=body.work_in_progress if body.ready or body.work_in_progress else None,
        add_attention=[each.request() for each in body.add_to_attention_set],
        remove_attention=[each.request() for each in body.remove_from_attention_set],
        automatic_attention=not body.ignore_automatic_attention_set_rules,
        on_behalf_of=body.on_behalf_of,
        notify=body.whom_to_notify(call),
    )
