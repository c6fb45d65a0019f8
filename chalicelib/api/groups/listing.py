"""Lists, queries and suggests groups."""

import re
from collections.abc import Callable, Iterable
from itertools import islice

from chalicelib.accounts.resolve import UnresolvedAccount, resolve_account
from chalicelib.api.groups.info import GroupInfo, GroupOption, group_infos
from chalicelib.api.table import routes
from chalicelib.errors import BadRequest, NotFound
from chalicelib.groups.listing import all_groups, by_name, groups_owned_by, suggest_groups
from chalicelib.groups.model import AnyGroup, Group
from chalicelib.groups.parents import groups_of
from chalicelib.groups.resolve import find_groups, groups_by_uuid, resolve_group
from chalicelib.groups.rights import sees_group, shows_member, shows_owner
from chalicelib.groups.search import query_groups
from chalicelib.projects.access import Access, access_project, caller_for
from chalicelib.projects.config.reading import config_of
from chalicelib.projects.model import lineage
from chalicelib.regex import compile_regex
from chalicelib.rest.call import Call
from chalicelib.rest.wire import Params, named

_OPERATOR = re.compile(
    r"(?:^|[\s(-])(?:description|inname|is|limit|member|name|owner|subgroup|uuid):"
)
_SUGGESTIONS = 10


class GroupsParams(Params):
    query: str | None = None
    query2: str | None = None
    groups: tuple[str, ...] = named("g", "group", "q", default=())
    projects: tuple[str, ...] = named("p", "project", default=())
    user: str | None = named("user", "u")
    owned: bool = False
    owned_by: str | None = named("owned-by", "ownedby")
    visible_to_all: bool = named("visible-to-all", default=False)
    suggest: str | None = named("suggest", "s")
    regex: str | None = named("r", "regex")
    substring: str | None = named("m", "match")
    limit: int = named("n", "limit", default=0, ge=0, le=2**31)
    start: int = named("S", "start", default=0, ge=0, le=2**31)
    options: tuple[GroupOption, ...] = named("o", default=())


@routes.get("/groups/", "List Groups", differs="Also serves Query Groups; lists system groups.")
def list_groups(call: Call, params: GroupsParams) -> dict[str, GroupInfo] | list[GroupInfo]:
    call.caller.signed_in()
    # Gerrit has given `query` two meanings: a search, and one more group to list.
    if params.query2 is not None:
        return _search(call, params, params.query2)
    if params.query and _OPERATOR.search(params.query):
        return _search(call, params, params.query)
    if params.query is not None:
        params.groups += (params.query,)
    groups = _suggested(call, params, params.suggest) if params.suggest else _listed(call, params)
    infos = group_infos(call.site, call.caller, groups, params.options)
    for info in infos:
        info.name = None
    return {group.name: info for group, info in zip(groups, infos, strict=True)}


def _search(call: Call, params: GroupsParams, query: str) -> list[GroupInfo]:
    if not query.strip():
        raise BadRequest("missing query field")
    results = query_groups(call.site, call.caller, query, start=params.start, limit=params.limit)
    infos = group_infos(call.site, call.caller, results.found, params.options)
    if results.more:
        infos[-1].more_groups = True
    return infos


def _suggested(call: Call, params: GroupsParams, text: str) -> list[AnyGroup]:
    others = {
        "visible-to-all": params.visible_to_all,
        "owned": params.owned,
        "owned-by": params.owned_by,
        "user": params.user,
        "m": params.substring,
        "r": params.regex,
        "group": params.groups,
        "S": params.start,
        "more than one project": params.projects[1:],
    }
    if given := [name for name, value in others.items() if value]:
        raise BadRequest(f"suggest cannot be combined with {', '.join(given)}")
    for name in params.projects:
        _project(call, name)
    return suggest_groups(call.site, call.caller, text, params.limit or _SUGGESTIONS)


def _listed(call: Call, params: GroupsParams) -> list[AnyGroup]:
    """Every option narrows the list. Those that name groups outright spare the walk through all."""
    site, caller = call.site, call.caller
    wanted = _name_filter(params)
    choices = _choices(call, params)
    subject = caller
    if params.user:
        try:
            account = resolve_account(site, caller, params.user)
        except UnresolvedAccount as unresolved:
            raise BadRequest(str(unresolved)) from None
        subject = caller_for(site, account)
        if not params.owned:
            joined = groups_of(site, account.id)
            choices.append([group for group in joined if shows_member(caller, group, account.id)])
    shared = [{group.uuid: group for group in choice} for choice in choices]
    groups = by_name(shared[0].values()) if shared else all_groups(site, wanted)
    found = (
        group
        for group in groups
        if wanted(group.name)
        and all(group.uuid in choice for choice in shared)
        and (not params.visible_to_all or (isinstance(group, Group) and group.visible_to_all))
        and (not params.owned or shows_owner(site, caller, group, subject))
        and sees_group(caller, group)
    )
    return list(islice(found, params.start, params.start + params.limit if params.limit else None))


def _choices(call: Call, params: GroupsParams) -> list[Iterable[AnyGroup]]:
    site = call.site
    choices: list[Iterable[AnyGroup]] = []
    if params.groups:
        choices.append(find_groups(site, params.groups).values())
    if params.owned_by:
        owner = resolve_group(site, call.caller, params.owned_by)
        choices.append(groups_owned_by(site, owner.uuid))
    if params.projects:
        projects = [
            one for name in params.projects for one in lineage(site, _project(call, name).project)
        ]
        uuids = {uuid for project in projects for uuid in config_of(project).groups}
        choices.append(groups_by_uuid(site, uuids).values())
    return choices


def _name_filter(params: GroupsParams) -> Callable[[str], bool]:
    if params.substring and params.regex:
        raise BadRequest("Specify one of m/r")
    if params.regex:
        return compile_regex(params.regex).matches
    part = (params.substring or "").casefold()
    return lambda name: part in name.casefold()


def _project(call: Call, name: str) -> Access:
    try:
        return access_project(call.site, call.caller, name)
    except NotFound:
        raise BadRequest(f"project '{name}' not found") from None
