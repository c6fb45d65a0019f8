"""Dashboards and search results."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from chalicelib.accounts.resolve import resolve_account
from chalicelib.api.changes.describing.changes import change_infos
from chalicelib.api.changes.describing.entities import ChangeInfo
from chalicelib.api.changes.describing.options import Option
from chalicelib.changes.model import Change
from chalicelib.errors import BadRequest, Forbidden, Unprocessable
from chalicelib.projects.access import Access
from chalicelib.projects.model import ALL_PROJECTS, load_project
from chalicelib.rest.call import Call
from chalicelib.rest.http import Response, decoded
from chalicelib.search.changes import Paging, Search
from chalicelib.web import links
from chalicelib.web.rendering import View, go_to, render
from chalicelib.web.routing import page

_OPEN = "status:open"
_NAMES_ONE_CHANGE = re.compile(r"[0-9]+|I[0-9a-f]{8,40}|[0-9a-f]{7,40}")
_SECTIONS = {
    "Your turn": "attention:{0}",
    "Unsent drafts": "has:draft",
    "Outgoing": "is:open owner:{0}",
    "Incoming": "is:open -owner:{0} -is:wip (reviewer:{0} OR cc:{0})",
    "Recently closed": "is:closed (owner:{0} OR reviewer:{0} OR cc:{0})",
}
_RECENTLY_CLOSED = 10


class Listing(NamedTuple):
    query: str
    rows: list[tuple[Change, ChangeInfo]]
    more: bool


@page("")
def show_home(call: Call) -> Response:
    return go_to(call, "/dashboard/self" if call.session else links.search(_OPEN))


@page("/dashboard(?:/(?P<user>[^/]+))?")
def show_dashboard(call: Call, user: str = "self") -> Response:
    me, view = call.caller.signed_in(), View(call)
    account = resolve_account(call.site, call.caller, user)
    who, sections = "self", _SECTIONS
    if account.id != me.id:
        who = str(account.id)
        sections = {title: query for title, query in sections.items() if "{0}" in query}
    queries = [query.format(who) for query in sections.values()]
    limited = [*queries[:-1], f"{queries[-1]} limit:{_RECENTLY_CLOSED}"]
    found = _run(call, limited, Paging(view.preferences.changes_per_page))
    listings = {
        title: listing._replace(query=query)
        for title, query, listing in zip(sections, queries, found, strict=True)
    }
    return render(call, "dashboard.html", view=view, account=account, listings=listings)


@page("/q(?:/.*)?")
def show_search(call: Call) -> Response:
    written = call.request.path[len("/q/") :].removesuffix("/")
    if not written:
        return go_to(call, links.search((call.request.parameter("q") or "").strip() or _OPEN))
    paged = re.fullmatch(r"(.+),([0-9]{1,9})", written)
    query = decoded((paged[1] if paged else written).replace("+", " "))
    start, view = int(paged[2]) if paged else 0, View(call)
    size = view.preferences.changes_per_page
    try:
        [listing] = _run(call, [query], Paging(size, start))
    except (BadRequest, Unprocessable) as problem:
        require_reader(call)
        status = problem.status
        return render(call, "search.html", status=status, view=view, query=query, problem=problem)
    if not listing.rows:
        require_reader(call)
    if len(listing.rows) == 1 and _NAMES_ONE_CHANGE.fullmatch(query):
        return go_to(call, links.change(listing.rows[0][0]))
    return render(
        call,
        "search.html",
        view=view,
        query=query,
        problem=None,
        listing=listing,
        start=start,
        size=size,
    )


def require_reader(call: Call) -> None:
    """For a list that came out empty: on a closed site, signing in is what would fill it."""
    root = load_project(call.site, ALL_PROJECTS)
    is_open = root and Access(call.site, root, call.caller).sees_project
    if not (call.session or is_open):
        raise Forbidden("Authentication required")


def _run(call: Call, queries: Sequence[str], paging: Paging) -> list[Listing]:
    search = Search(call.site, call.caller)
    pages = search.run(queries, paging)
    found = list({each.change.number: each for one in pages for each in one.changes}.values())
    infos = change_infos(
        call.site,
        found,
        {Option.LABELS, Option.SUBMITTABLE},
        starred=search.starred,
        mergeable=search.mergeability(found),
    )
    rows = {info.number: (each.change, info) for each, info in zip(found, infos, strict=True)}
    return [
        Listing(query, [rows[each.change.number] for each in one.changes], one.more)
        for query, one in zip(queries, pages, strict=True)
    ]
