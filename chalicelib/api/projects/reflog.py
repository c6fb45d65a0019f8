"""A branch's reflog."""

from datetime import UTC, datetime

from chalicelib.accounts.identity import person_for, server_person
from chalicelib.accounts.model import load_accounts
from chalicelib.api.git_info import GitPersonInfo, person_info
from chalicelib.api.table import routes
from chalicelib.clock import SECOND, Instant
from chalicelib.errors import BadRequest
from chalicelib.git.commits import Person
from chalicelib.projects.access import Access
from chalicelib.projects.branches import (
    Branch,
)
from chalicelib.projects.reflog import MAX_ENTRIES, read_reflog
from chalicelib.rest.call import Call
from chalicelib.rest.wire import Info, Params, named


class ReflogParams(Params):
    limit: int = named("limit", "n", default=0, ge=0)
    since: str | None = named("from")
    until: str | None = named("to")


class ReflogEntryInfo(Info):
    old_id: str
    new_id: str
    who: GitPersonInfo
    comment: str


@routes.get(
    "/projects/{project}/branches/{branch}/reflog",
    "Get Reflog",
    differs=f"At most {MAX_ENTRIES:,} entries at a time. A deleted branch's entries are kept.",
)
def get_reflog(
    call: Call, project: Access, branch: Branch, params: ReflogParams
) -> list[ReflogEntryInfo]:
    site = call.site
    entries = read_reflog(
        project,
        branch.existing.name,
        limit=params.limit,
        since=_instant(params.since) if params.since else 0,
        until=_instant(params.until) if params.until else None,
    )
    accounts = load_accounts(site, {entry.actor for entry in entries if entry.actor})
    infos = []
    for entry in entries:
        account = accounts.get(entry.actor or 0)
        who = person_for(site, account) if account else server_person(site)
        infos.append(
            ReflogEntryInfo(
                old_id=entry.move.old,
                new_id=entry.move.new,
                who=person_info(Person.at(who.name, who.email, entry.when)),
                comment=entry.move.reason,
            )
        )
    return infos


def _instant(text: str) -> Instant:
    try:
        return int(datetime.strptime(text, "%Y%m%d_%H%M").replace(tzinfo=UTC).timestamp()) * SECOND
    except ValueError:
        raise BadRequest(f"invalid timestamp '{text}'; expected yyyyMMdd_HHmm") from None
