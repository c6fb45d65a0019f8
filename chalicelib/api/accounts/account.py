"""Creates, finds, reads and deletes accounts."""

from enum import StrEnum
from typing import Any

from pydantic import Field

from chalicelib.accounts.caller import Capability
from chalicelib.accounts.model import Account
from chalicelib.accounts.rights import require_self_or, visible_emails
from chalicelib.accounts.search import query_accounts
from chalicelib.api.accounts.credentials import AuthTokenInput
from chalicelib.api.accounts.info import AccountInfo, account_fields
from chalicelib.api.accounts.resources import require_directory_access
from chalicelib.api.table import routes
from chalicelib.changes.access import access_change, access_to
from chalicelib.changes.discussion.attention_rules import is_service_user
from chalicelib.errors import BadRequest, NotFound
from chalicelib.groups.enrolment import create_account, delete_account
from chalicelib.projects.access import caller_for
from chalicelib.query.predicate import Predicate
from chalicelib.query.tree import Term
from chalicelib.rest.call import Call
from chalicelib.rest.wire import Input, Params, Reply, Timestamp, created, named

_SUGGESTIONS, _MAX_SUGGESTIONS = 10, 100


class AccountInput(Input):
    username: str | None = None
    name: str | None = None
    display_name: str | None = None
    email: str | None = None
    ssh_key: str | None = None
    http_password: str | None = None
    tokens: tuple[AuthTokenInput, ...] = ()
    groups: tuple[str, ...] = ()


class AccountOption(StrEnum):
    DETAILS = "DETAILS"
    ALL_EMAILS = "ALL_EMAILS"


class AccountsParams(Params):
    query: str = named("q", "query", default="")
    suggest: bool = False
    limit: int | None = named("n", "limit", ge=0, le=2**31)
    start: int = named("S", "start", default=0, ge=0, le=2**31)
    options: tuple[AccountOption, ...] = named("o", default=())


class FullAccountInfo(AccountInfo):
    """With what lists of changes and members leave out."""

    secondary_emails: list[str] | None = None
    tags: list[str] | None = None


class FoundAccountInfo(FullAccountInfo):
    more_accounts: bool | None = Field(default=None, serialization_alias="_more_accounts")


class AccountDetailInfo(FullAccountInfo):
    registered_on: Timestamp


@routes.get("/accounts/", "Query Account")
def find_accounts(call: Call, params: AccountsParams) -> list[FoundAccountInfo]:
    require_directory_access(call)
    if not params.query.strip():
        raise BadRequest("missing query field")
    all_emails = AccountOption.ALL_EMAILS in params.options
    if all_emails:
        call.caller.require(Capability.VIEW_SECONDARY_EMAILS)
    limit = params.limit or 0
    if params.suggest:
        asked = _SUGGESTIONS if params.limit is None else params.limit
        limit = min(asked or _MAX_SUGGESTIONS, _MAX_SUGGESTIONS)
        all_emails = call.caller.can(Capability.VIEW_SECONDARY_EMAILS)
    results = query_accounts(
        call.site,
        call.caller,
        Term(None, params.query) if params.suggest else params.query,
        can_see=lambda change: _can_see(call, change),
        start=params.start,
        limit=limit,
    )
    detailed = params.suggest or AccountOption.DETAILS in params.options
    infos = [
        _found_info(call, one, detailed=detailed, all_emails=all_emails) for one in results.found
    ]
    if results.more:
        infos[-1].more_accounts = True
    return infos


@routes.get("/accounts/{account}", "Get Account")
def get_account(call: Call, account: Account) -> FullAccountInfo:
    return FullAccountInfo(**_tagged_fields(call, account))


@routes.get("/accounts/{account}/detail", "Get Account Details")
def get_detail(call: Call, account: Account) -> AccountDetailInfo:
    return AccountDetailInfo(
        **_tagged_fields(call, account),
        secondary_emails=_secondary_emails(call, account) or None,
        registered_on=account.created,
    )


@routes.put("/accounts/{username}", "Create Account", differs="The caller must own all `groups`.")
def put_account(call: Call, username: str, body: AccountInput) -> Reply[FullAccountInfo]:
    if body.username not in (None, username):
        raise BadRequest("username must match URL")
    account = create_account(
        call.site,
        username,
        actor=call.caller,
        name=body.name,
        display_name=body.display_name,
        email=body.email,
        password=body.http_password,
        tokens=[token.request(token.id or "") for token in body.tokens],
        ssh_key=body.ssh_key,
        groups=body.groups,
    )
    return created(get_account(call, account))


@routes.delete("/accounts/{account}", "Delete Account")
def remove_account(call: Call, account: Account) -> None:
    delete_account(call.site, account, actor=call.caller)


@routes.post(
    "/accounts/{account}/index",
    "Index Account",
    differs="Has nothing to do: no account index lags.",
)
def index_account(call: Call, account: Account) -> None:
    require_self_or(call.caller, account, Capability.MODIFY_ACCOUNT)


def _can_see(call: Call, identifier: str) -> Predicate[Account]:
    site = call.site
    try:
        change = access_change(site, call.caller, identifier).change
    except NotFound:
        raise BadRequest(f"change {identifier} not found") from None
    return lambda account: access_to(site, caller_for(site, account), change).visible


def _tagged_fields(call: Call, account: Account) -> dict[str, Any]:
    tags = ["SERVICE_USER"] if is_service_user(call.site, account.id) else None
    return account_fields(account) | {"tags": tags}


def _secondary_emails(call: Call, account: Account) -> list[str]:
    return sorted(set(visible_emails(call.caller, account)) - {account.email})


def _found_info(
    call: Call, account: Account, *, detailed: bool, all_emails: bool
) -> FoundAccountInfo:
    fields = _tagged_fields(call, account) if detailed else {"account_id": account.id}
    info = FoundAccountInfo(**fields)
    if all_emails:
        info.email = account.email
        info.secondary_emails = _secondary_emails(call, account)
    return info
