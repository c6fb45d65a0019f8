"""An account's watched projects."""

from functools import partial

from chalicelib.accounts.caller import Capability
from chalicelib.accounts.model import Account
from chalicelib.accounts.preferences import (
    Flag,
)
from chalicelib.accounts.rights import require_self_or
from chalicelib.accounts.watches import (
    MAX_WATCHES,
    Notify,
    Watch,
    delete_watches,
    set_watches,
    watches_of,
)
from chalicelib.api.table import routes
from chalicelib.changes.operators.compile import compile_query
from chalicelib.changes.operators.search import search_scope
from chalicelib.errors import BadRequest, NotFound, TooLarge, Unprocessable
from chalicelib.projects.access import access_project
from chalicelib.rest.call import Call
from chalicelib.rest.wire import Input


class ProjectWatchInfo(Input):
    project: str = ""
    filter: str | None = None
    notify_new_changes: Flag = False
    notify_new_patch_sets: Flag = False
    notify_all_comments: Flag = False
    notify_submitted_changes: Flag = False
    notify_abandoned_changes: Flag = False

    def watch(self) -> Watch:
        if not self.project.strip():
            raise BadRequest("project name must be specified")
        query = (self.filter or "").strip()
        return Watch(
            project=self.project.strip(),
            filter=None if query in ("", "*") else query,
            notify=frozenset(kind for kind in Notify if getattr(self, f"notify_{kind}")),
        )


@routes.get("/accounts/{account}/watched.projects", "Get Watched Projects")
def get_watches(call: Call, account: Account) -> list[ProjectWatchInfo]:
    require_self_or(call.caller, account, Capability.ADMINISTRATE_SERVER)
    return list(map(_watch_info, watches_of(call.site, account.id)))


@routes.post(
    "/accounts/{account}/watched.projects", "Add/Update a List of Watched Project Entities"
)
def post_watches(
    call: Call, account: Account, body: list[ProjectWatchInfo]
) -> list[ProjectWatchInfo]:
    if len(body) > MAX_WATCHES:
        raise TooLarge(f"an account can have at most {MAX_WATCHES} watches")
    watches = [info.watch() for info in body]
    for watch in watches:
        try:
            access_project(call.site, call.caller, watch.project)
        except NotFound:
            raise Unprocessable(f"Project Not Found: {watch.project}") from None
    compile_filter = partial(compile_query, search_scope(call.site, call.caller))
    saved = set_watches(
        call.site, account, watches, actor=call.caller, compile_filter=compile_filter
    )
    return list(map(_watch_info, saved))


@routes.post("/accounts/{account}/watched.projects:delete", "Delete Watched Projects")
def remove_watches(call: Call, account: Account, body: list[ProjectWatchInfo]) -> None:
    delete_watches(call.site, account, [info.watch() for info in body], actor=call.caller)


def _watch_info(watch: Watch) -> ProjectWatchInfo:
    flags = {f"notify_{kind}": True for kind in watch.notify}
    return ProjectWatchInfo(project=watch.project, filter=watch.filter, **flags)
