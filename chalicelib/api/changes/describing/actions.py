"""Lists what the caller could do next with a change or a patch set."""

from chalicelib.api.changes.describing.entities import ActionInfo
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.model import PatchSet, Status
from chalicelib.changes.requirements.evaluation import submit_blockers
from chalicelib.changes.rewrite.rebase import may_rebase_for_uploader
from chalicelib.changes.state.deletion import may_delete
from chalicelib.changes.state.lifecycle import may_describe, may_mark_private, may_restore
from chalicelib.changes.submit.checks import check_permissions, check_ready
from chalicelib.changes.submit.mergeable import is_mergeable
from chalicelib.changes.submit.together import branch_sets
from chalicelib.errors import Conflict, Forbidden, TooLarge
from chalicelib.projects.permissions import Permission, for_review

# By the view's name: its method, label and title.
_ACTIONS = {
    "/": ("DELETE", "Delete", "Delete the change"),
    "abandon": ("POST", "Abandon", "Abandon the change"),
    "cherrypick": ("POST", "Cherry Pick", "Cherry pick change to a different branch"),
    "description": ("PUT", "Edit Description", None),
    "followup": ("POST", "Follow-Up", "Create follow-up change"),
    "hashtags": ("POST", "Edit Hashtags", None),
    "move": ("POST", "Move Change", "Move change to a different branch"),
    "private": ("POST", "Mark private", "Mark change as private"),
    "private.delete": ("POST", "Unmark private", "Unmark change as private"),
    "publish": ("POST", "Publish", "Publish the draft"),
    "ready": ("POST", "Mark as Active", "Ask for review"),
    "rebase": ("POST", "Rebase", "Rebase onto tip of branch or parent change"),
    "rebase:chain": ("POST", "Rebase Chain", "Rebase the change with the open ones below it"),
    "restore": ("POST", "Restore", "Restore the change"),
    "revert": ("POST", "Revert", "Revert the change"),
    "revert_submission": ("POST", "Revert submission", "Revert all that was submitted with it"),
    "submit": ("POST", "Submit", "Submit the change with those it depends on"),
    "topic": ("PUT", "Edit Topic", None),
    "wip": ("POST", "WIP", "Set Work In Progress"),
}


def change_actions(access: ChangeAccess) -> dict[str, ActionInfo]:
    if access.caller.account is None or not access.project_access.is_writable:
        return {}
    change, can = access.change, access.can
    merged, abandoned = change.status is Status.MERGED, change.status is Status.ABANDONED
    toggles = change.is_open and can(Permission.TOGGLE_WIP_STATE)
    reverts = merged and bool(change.parents) and can(Permission.REVERT)
    chained = change.is_open and change.is_stacked
    actions = _offered(
        {
            "/": not merged and may_delete(access),
            "abandon": change.is_open and can(Permission.ABANDON),
            "followup": not abandoned and _uploads(access),
            "hashtags": can(Permission.EDIT_HASHTAGS),
            "move": change.is_open and can(Permission.ABANDON) and _uploads(access),
            "private": change.is_open and not change.private and may_mark_private(access),
            "private.delete": change.private and may_mark_private(access),
            "publish": change.is_open and change.draft and access.is_owner,
            "ready": toggles and change.work_in_progress,
            "rebase:chain": chained and may_rebase_for_uploader(access),
            "restore": abandoned and may_restore(access),
            "revert": reverts,
            "revert_submission": reverts and bool(change.submission and change.submission.changes),
            "topic": can(Permission.EDIT_TOPIC_NAME),
            "wip": toggles and not change.work_in_progress,
        }
    )
    if "rebase:chain" in actions:
        actions["rebase:chain"].enabled_options = _rebase_options(access)
    return actions


def revision_actions(access: ChangeAccess, patch_set: PatchSet) -> dict[str, ActionInfo]:
    if access.caller.account is None or not access.project_access.is_writable:
        return {}
    change, can = access.change, access.can
    live = change.is_open and patch_set.number == change.patch_set
    ready = live and not (change.work_in_progress or change.draft)
    actions = _offered(
        {
            "cherrypick": _uploads(access),
            "description": may_describe(access),
            "rebase": live and bool(change.parents) and may_rebase_for_uploader(access),
            "submit": ready and can(Permission.SUBMIT) and not submit_blockers(access),
        }
    )
    if "rebase" in actions:
        actions["rebase"].enabled_options = _rebase_options(access)
    return actions


def checked_revision_actions(access: ChangeAccess, patch_set: PatchSet) -> dict[str, ActionInfo]:
    """Also says whether a submit would go through, which takes the repository."""
    actions = revision_actions(access, patch_set)
    if submit := actions.get("submit"):
        try:
            _check_submission(access, submit)
        except (Conflict, Forbidden, TooLarge) as problem:
            submit.enabled, submit.title = None, str(problem)
    return actions


def _check_submission(access: ChangeAccess, action: ActionInfo) -> None:
    """Labels the action by what would go with the change."""
    whole_topics, topic = access.site.settings.submit_whole_topic, access.change.topic
    sets = branch_sets(access, whole_topics=whole_topics)
    members = [member for each in sets for member in each.members]
    if whole_topics and topic and sum(member.change.topic == topic for member in members) > 1:
        action.label = "Submit whole topic"
    elif len(members) > 1:
        action.label = "Submit including parents"
    check_permissions(access, members, by_push=False)
    check_ready(sets, requirements=True)
    if not is_mergeable(access):
        raise Conflict("The change conflicts with its branch")


def _rebase_options(access: ChangeAccess) -> list[str]:
    own = ["rebase"] if access.can(Permission.REBASE) else []
    return [*own, "rebase_on_behalf_of_uploader"]


def _uploads(access: ChangeAccess) -> bool:
    return access.project_access.can(Permission.PUSH, for_review(access.change.branch))


def _offered(possible: dict[str, bool]) -> dict[str, ActionInfo]:
    return {
        name: ActionInfo(method=method, label=label, title=title)
        for name, (method, label, title) in _ACTIONS.items()
        if possible.get(name)
    }
