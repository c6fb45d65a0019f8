"""The change page, and the short addresses that lead to it."""

from collections import Counter

from chalicelib.accounts.model import load_accounts
from chalicelib.api.accounts.info import AccountFormatter
from chalicelib.api.changes.describing.actions import revision_actions
from chalicelib.api.changes.describing.changes import change_info
from chalicelib.api.changes.describing.options import Option
from chalicelib.api.changes.describing.parts import Parts
from chalicelib.api.changes.describing.revisions import revision_infos
from chalicelib.changes.access import access_change
from chalicelib.changes.discussion.context import contexts_of
from chalicelib.changes.files.reviewed import reviewed_paths
from chalicelib.changes.reading import load_log, load_patch_sets
from chalicelib.changes.revisions.stacks import Relative, stack_around
from chalicelib.errors import NotFound
from chalicelib.rest.call import Call
from chalicelib.rest.http import Response
from chalicelib.web import links
from chalicelib.web.history import history_of
from chalicelib.web.readiness import readiness_of
from chalicelib.web.rendering import go_to, render
from chalicelib.web.routing import NUMBER, page
from chalicelib.web.selection import CHANGE_PATH, RANGE_PATH, Selection
from chalicelib.web.threads import load_discussion

_FILES_PER_PAGE = 500
_QUOTED_THREADS = 100
_OPTIONS = {
    Option.CHANGE_ACTIONS,
    Option.DETAILED_LABELS,
    Option.SKIP_MERGEABLE,
    Option.SUBMITTABLE,
    Option.SUBMIT_REQUIREMENTS,
}


@page(rf"(?:/c)?/(?P<number>{NUMBER})(?:/(?P<shown>{NUMBER}))?")
def find_by_number(call: Call, number: str, shown: str = "") -> Response:
    return go_to(call, links.change(access_change(call.site, call.caller, number).change, shown))


@page("/id/(?P<change_id>[^/]+)")
def find_by_change_id(call: Call, change_id: str) -> Response:
    """Several branches may have the change; the search goes on to it when there is one."""
    return go_to(call, links.search(change_id))


@page(f"{CHANGE_PATH}/comments?/(?P<comment>[^/]+)")
def find_comment(call: Call, project: str, number: str, comment: str) -> Response:
    access = access_change(call.site, call.caller, f"{project}~{number}")
    thread = load_discussion(access).thread_with(comment)
    if thread is None:
        raise NotFound(comment)
    return go_to(call, f"{links.showing(access.change, thread.first)}#comment-{comment}")


@page(f"{CHANGE_PATH}(?:{RANGE_PATH})?")
def show_change(call: Call, project: str, number: str, base: str = "", shown: str = "") -> Response:
    site = call.site
    access = access_change(site, call.caller, f"{project}~{number}")
    change = access.change
    patch_sets, log, discussion = site.db.together(
        lambda: load_patch_sets(site, change),
        lambda: load_log(site, change),
        lambda: load_discussion(access),
    )
    selection = Selection.of(access, patch_sets, base, shown)
    patch_set = selection.patch_set
    people = {*change.participants, *change.commenters, *(entry.author or 0 for entry in log)}
    _, reviewed, stack = site.db.together(
        lambda: load_accounts(site, people),
        lambda: reviewed_paths(access, patch_set) if call.session else [],
        lambda: stack_around(access, patch_set),
    )
    info = change_info(access, _OPTIONS)
    [revision] = revision_infos(
        access, Parts([patch_set]), {Option.DOWNLOAD_COMMANDS}, AccountFormatter(site)
    ).values()
    pending = [thread.first for thread in discussion.threads if thread.needs_attention]
    return render(
        call,
        "change/page.html",
        change=change,
        info=info,
        selection=selection,
        patch_set=patch_set,
        actions={*(info.actions or ()), *revision_actions(access, patch_set)},
        readiness=readiness_of(access, requirements_met=bool(info.submittable)),
        stack=[*reversed(stack.above), Relative(access, patch_set), *stack.below],
        files=selection.comparison.files,
        file_limit=None if "all-files" in call.request.query else _FILES_PER_PAGE,
        reviewed=set(reviewed),
        discussion=discussion,
        thread_counts=Counter((t.first.path, t.unresolved) for t in discussion.threads),
        quotes=contexts_of(site, change, pending[:_QUOTED_THREADS], padding=0),
        history=history_of(log, discussion),
        commands=revision.fetch["http"].commands,
    )
