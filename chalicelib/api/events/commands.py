"""What `stijl stream-events` and `stijl query` call."""

from chalicelib.api.table import routes
from chalicelib.errors import BadRequest
from chalicelib.events.attributes import Attribute
from chalicelib.events.log import Cursor
from chalicelib.events.model import encoded
from chalicelib.events.query_rows import Part, query_rows
from chalicelib.events.reading import MAX_EVENTS, read_after
from chalicelib.rest.call import Call
from chalicelib.rest.wire import Info, Params, named
from chalicelib.search.changes import Paging, search_changes

_MAX_PAGE_BYTES = 2 * 1024 * 1024
_SECONDS_TO_ANSWER = 10


class EventParams(Params):
    cursor: str | None = None
    limit: int = named("limit", "n", default=500, ge=1, le=MAX_EVENTS)
    wait: int = named("wait", default=0, ge=0)
    types: tuple[str, ...] = named("type", default=())


class LoggedEventInfo(Info):
    cursor: str
    event: Attribute


class EventPageInfo(Info):
    events: list[LoggedEventInfo]
    cursor: str
    more: bool


class RowParams(Params):
    query: str = named("q", "query", default="")
    parts: frozenset[Part] = named("o", default=frozenset())
    start: int = named("S", "start", default=0, ge=0)
    older_than: str | None = named("N")
    limit: int | None = named("n", "limit", ge=1)


class RowPageInfo(Info):
    rows: list[Attribute]
    more: bool
    """Whether the query has matches beyond these rows."""
    sort_key: str | None = None
    """Pass it as `N` to go on."""
    unsent: int = 0
    """How many rows within the query's limit did not fit this answer."""


@routes.get("/stijl/events", "Read Events", differs="Ours, in place of `stream-events` over SSH.")
def read_events(call: Call, params: EventParams) -> EventPageInfo:
    cursor = None if params.cursor is None else Cursor.parse(params.cursor)
    page = read_after(
        call.site, call.caller, cursor, limit=params.limit, wait=params.wait, types=params.types
    )
    events = [LoggedEventInfo(cursor=str(after), event=body) for after, body in page.events]
    return EventPageInfo(events=events, cursor=str(page.cursor), more=page.more)


@routes.get(
    "/stijl/query", "Query Change Attributes", differs="Ours, in place of `query` over SSH."
)
def query(call: Call, params: RowParams) -> RowPageInfo:
    if not params.query.strip():
        raise BadRequest("a query is required")
    site = call.site
    paging = Paging(params.limit, params.start, params.older_than)
    found = search_changes(site, call.caller, params.query, paging)
    rows: list[Attribute] = []
    size = 0
    for row in query_rows(site, found.changes, params.parts):
        size += len(encoded(row))
        remaining = site.deadline.remaining()
        is_late = remaining is not None and remaining < _SECONDS_TO_ANSWER
        if rows and (size > _MAX_PAGE_BYTES or is_late):
            break
        rows.append(row)
    unsent = len(found.changes) - len(rows)
    last = found.changes[len(rows) - 1].change.sort_key if rows else None
    return RowPageInfo(rows=rows, more=found.more or unsent > 0, sort_key=last, unsent=unsent)
