"""An account's groups and capabilities, and its whole state in one answer."""

from chalicelib.accounts.caller import Caller, Capability
from chalicelib.accounts.model import Account
from chalicelib.accounts.rights import require_self_or
from chalicelib.api.accounts.account import AccountDetailInfo, get_detail
from chalicelib.api.accounts.emails import AccountExternalIdInfo, list_external_ids
from chalicelib.api.groups.info import GroupInfo, group_infos
from chalicelib.api.table import routes
from chalicelib.errors import NotFound
from chalicelib.groups.parents import groups_of
from chalicelib.groups.rights import shows_member
from chalicelib.projects.access import caller_for
from chalicelib.projects.permissions import QUERY_LIMIT
from chalicelib.rest.call import Call
from chalicelib.rest.http import Response, text_response
from chalicelib.rest.wire import Info, Params, named


class CapabilityParams(Params):
    names: tuple[str, ...] = named("q", default=())


class QueryLimitInfo(Info):
    min: int = 0
    max: int


Capabilities = dict[str, bool | QueryLimitInfo]


class AccountStateInfo(Info):
    account: AccountDetailInfo
    capabilities: Capabilities
    groups: list[GroupInfo]
    external_ids: list[AccountExternalIdInfo]
    metadata: tuple[()] = ()


@routes.get("/accounts/{account}/groups/", "List Groups")
def list_groups(call: Call, account: Account) -> list[GroupInfo]:
    groups = groups_of(call.site, account.id)
    visible = (group for group in groups if shows_member(call.caller, group, account.id))
    return group_infos(call.site, call.caller, visible)


@routes.get("/accounts/{account}/capabilities", "List Account Capabilities")
def list_capabilities(call: Call, account: Account, params: CapabilityParams) -> Capabilities:
    wanted = {name.strip().lower() for names in params.names for name in names.split(",")}
    held = _capabilities(_as_caller(call, account))
    return {name: value for name, value in held.items() if not wanted or name.lower() in wanted}


@routes.get("/accounts/{account}/capabilities/{capability}", "Check Account Capability")
def check_capability(call: Call, account: Account, capability: str) -> Response:
    if capability.lower() not in map(str.lower, _capabilities(_as_caller(call, account))):
        raise NotFound(capability)
    return text_response("ok\n")


@routes.get("/accounts/{account}/state", "Get Account State")
def get_state(call: Call, account: Account) -> AccountStateInfo:
    subject = _as_caller(call, account)
    return AccountStateInfo(
        account=get_detail(call, account),
        capabilities=_capabilities(subject),
        groups=list_groups(call, account),
        external_ids=list_external_ids(call, account),
    )


def _as_caller(call: Call, account: Account) -> Caller:
    require_self_or(call.caller, account, Capability.ADMINISTRATE_SERVER)
    return caller_for(call.site, account)


def _capabilities(caller: Caller) -> Capabilities:
    held: Capabilities = {each.value: True for each in Capability if caller.can(each)}
    return held | {QUERY_LIMIT: QueryLimitInfo(max=caller.query_limit)}
