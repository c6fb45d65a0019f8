"""A group's audit log."""

from chalicelib.accounts.create import FIRST_ACCOUNT_ID
from chalicelib.api.accounts.info import AccountFormatter, AccountInfo
from chalicelib.api.groups.info import GroupInfo, group_infos
from chalicelib.api.table import routes
from chalicelib.groups.audit import AuditType, audit_log
from chalicelib.groups.model import AnyGroup
from chalicelib.groups.resolve import groups_by_uuid
from chalicelib.rest.call import Call
from chalicelib.rest.wire import Info, Params, Timestamp, named


class AuditParams(Params):
    limit: int = named("n", "limit", default=0, ge=0, le=2**31)
    start: int = named("S", "start", default=0, ge=0, le=2**31)


class GroupAuditEventInfo(Info):
    member: AccountInfo | GroupInfo
    type: AuditType
    user: AccountInfo
    date: Timestamp


@routes.get("/groups/{group}/log.audit", "Get Audit Log", differs="Also pages, by `n` and `S`.")
def get_audit_log(call: Call, group: AnyGroup, params: AuditParams) -> list[GroupAuditEventInfo]:
    site = call.site
    events = audit_log(site, group, actor=call.caller, start=params.start, limit=params.limit)
    accounts = AccountFormatter(site)
    accounts.preload(
        each for event in events for each in (event.member, event.actor) if isinstance(each, int)
    )
    groups = groups_by_uuid(site, {one.member for one in events if isinstance(one.member, str)})
    infos = dict(zip(groups, group_infos(site, call.caller, groups.values()), strict=True))

    def member_info(member: int | str) -> AccountInfo | GroupInfo:
        if isinstance(member, int):
            return accounts.info(member)
        return infos.get(member) or GroupInfo(id=member)

    return [
        GroupAuditEventInfo(
            member=member_info(event.member),
            type=event.type,
            # The first start acts for the administrator whose account it creates.
            user=accounts.info(event.actor or FIRST_ACCOUNT_ID),
            date=event.when,
        )
        for event in events
    ]
