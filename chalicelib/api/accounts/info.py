"""AccountInfo."""

from collections.abc import Iterable
from typing import Any

from pydantic import Field

from chalicelib.accounts.model import Account, load_account, load_accounts
from chalicelib.rest.wire import Info
from chalicelib.site import Site
from chalicelib.storage.records import Scope


class AccountInfo(Info):
    account_id: int = Field(serialization_alias="_account_id")
    name: str | None = None
    display_name: str | None = None
    email: str | None = None
    username: str | None = None
    status: str | None = None
    inactive: bool | None = None
    deleted: bool | None = None


def account_fields(account: Account, *, detailed: bool = True) -> dict[str, Any]:
    """For AccountInfo and the entities that extend it."""
    fields: dict[str, Any] = {"account_id": account.id, "name": account.name}
    if detailed:
        fields |= {
            "display_name": account.display_name,
            "email": account.email,
            "username": account.username,
            "status": account.status,
            "inactive": not account.active or None,
        }
    return fields


def account_info(account: Account) -> AccountInfo:
    return AccountInfo(**account_fields(account))


class AccountFormatter:
    """Formats accounts by id. `preload` them first, so that they cost at most one round trip.

    Requests share the infos for as long as no account changes, so never edit one.
    """

    def __init__(self, site: Site, *, detailed: bool = True) -> None:
        self._site = site
        self._detailed = detailed
        self._infos: dict[int, AccountInfo] = site.cache.remember(
            (Scope.ACCOUNTS,), (AccountInfo, detailed), dict
        )

    def preload(self, account_ids: Iterable[int | None]) -> None:
        if wanted := set(filter(None, account_ids)).difference(self._infos):
            load_accounts(self._site, wanted)

    def fields(self, account_id: int) -> dict[str, Any]:
        account = load_account(self._site, account_id)
        if account is None:
            return {"account_id": account_id, "deleted": self._detailed or None}
        return account_fields(account, detailed=self._detailed)

    def info(self, account_id: int) -> AccountInfo:
        if account_id not in self._infos:
            self._infos[account_id] = AccountInfo(**self.fields(account_id))
        return self._infos[account_id]

    def optional(self, account_id: int | None) -> AccountInfo | None:
        return None if account_id is None else self.info(account_id)
