"""What the change page's buttons do. Each calls what the REST API calls."""

from chalicelib.api.changes import attributes, lifecycle
from chalicelib.api.changes.discussion.reviewers import ReviewerInput, delete_reviewer
from chalicelib.api.changes.lifecycle import publish_change
from chalicelib.api.changes.notify import NotifyInput
from chalicelib.api.changes.review import ReviewInput, set_review
from chalicelib.api.changes.rewrite.rebase import RebaseInput, rebase_revision
from chalicelib.api.changes.rewrite.revert import RevertInput, post_revert
from chalicelib.api.changes.submit import SubmitInput, submit_revision
from chalicelib.changes.discussion.people import find_on_change
from chalicelib.changes.discussion.review import DraftHandling
from chalicelib.changes.discussion.stars import set_star
from chalicelib.changes.files.reviewed import set_reviewed
from chalicelib.changes.model import ReviewerState
from chalicelib.changes.update import MAX_REVIEWERS
from chalicelib.errors import BadRequest
from chalicelib.projects.permissions import Permission
from chalicelib.web import links
from chalicelib.web.forms import Form
from chalicelib.web.routing import action

_LABEL = "label-"


@action("reply")
def reply(form: Form) -> None:
    votes = {
        name.removeprefix(_LABEL): form.number(name) or 0
        for name in form.fields
        if name.startswith(_LABEL)
    }
    voted_on = {vote.label for vote in form.change.change.votes if vote.account == form.caller.id}
    review = ReviewInput(
        message=form.text("message") or None,
        # The form has every label. A 0 that takes nothing back would make its sender a reviewer.
        labels={name: value for name, value in votes.items() if value or name in voted_on},
        drafts=DraftHandling.PUBLISH_ALL_REVISIONS,
        ready=form.flag("ready"),
    )
    _post(form, review)


@action("add-reviewers")
def add_reviewers(form: Form) -> None:
    names = form.names("reviewers")
    if not 0 < len(names) <= MAX_REVIEWERS:
        raise BadRequest(f"name from 1 to {MAX_REVIEWERS} people or groups")
    state = ReviewerState.CC if form.flag("cc") else ReviewerState.REVIEWER
    _post(form, ReviewInput(reviewers=[ReviewerInput(reviewer=n, state=state) for n in names]))


@action("remove-reviewer")
def remove_reviewer(form: Form) -> None:
    reviewer = find_on_change(form.change, form.required("reviewer"))
    delete_reviewer(form.call, form.change, reviewer, NotifyInput())


@action("submit")
def submit(form: Form) -> str:
    submit_revision(form.call, form.change, form.patch_set, SubmitInput())
    return links.change(form.change.change)


@action("rebase")
def rebase(form: Form) -> str:
    options = RebaseInput(
        base=form.text("base") or None,
        allow_conflicts=form.flag("conflicts"),
        on_behalf_of_uploader=not form.change.can(Permission.REBASE),
    )
    rebase_revision(form.change, form.patch_set, options)
    return links.change(form.change.change)


@action("revert")
def revert(form: Form) -> str:
    return f"/{post_revert(form.call, form.change, RevertInput()).number}"


@action("abandon")
def abandon(form: Form) -> None:
    lifecycle.abandon(form.call, form.change, _message(form))


@action("restore")
def restore(form: Form) -> None:
    lifecycle.restore(form.call, form.change, _message(form))


@action("wip")
def mark_work_in_progress(form: Form) -> None:
    lifecycle.set_work_in_progress(form.call, form.change, _message(form))


@action("ready")
def mark_ready(form: Form) -> None:
    lifecycle.set_ready(form.call, form.change, _message(form))


@action("publish")
def publish(form: Form) -> None:
    publish_change(form.change)


@action("topic")
def set_topic(form: Form) -> None:
    attributes.put_topic(form.change, attributes.TopicInput(topic=form.text("topic")))


@action("star")
def star(form: Form) -> None:
    set_star(form.change, on=form.flag("on"))


@action("reviewed")
def mark_reviewed(form: Form) -> None:
    set_reviewed(form.change, form.patch_set, form.fields.get("path", ""), on=form.flag("on"))


def _post(form: Form, review: ReviewInput) -> None:
    result = set_review(form.call, form.change, form.required("patch_set"), review).value
    if problems := [each.error for each in (result.reviewers or {}).values() if each.error]:
        raise BadRequest("\n".join(problems))


def _message(form: Form) -> lifecycle.MessageInput:
    return lifecycle.MessageInput(message=form.text("message") or None)
