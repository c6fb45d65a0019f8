"""Creates and deletes accounts, which joins and leaves groups in the same transaction."""

from collections.abc import Sequence

from chalicelib.accounts.caller import Caller, Capability
from chalicelib.accounts.create import stage_account
from chalicelib.accounts.federation import stage_unlinking
from chalicelib.accounts.index import stage_change
from chalicelib.accounts.model import Account, AccountDeleted, account_entity, load_accounts
from chalicelib.accounts.ssh_keys import KeyRing, parse_key
from chalicelib.accounts.tokens import TokenRequest
from chalicelib.errors import Conflict, Forbidden, TooLarge
from chalicelib.groups.membership import closure_of
from chalicelib.groups.model import stage_update
from chalicelib.groups.parents import parents_of
from chalicelib.groups.resolve import resolve_internal_group
from chalicelib.groups.rights import owned
from chalicelib.site import Site

MAX_GROUPS = 25
"""Each takes two of a transaction's items."""


def create_account(
    site: Site,
    username: str,
    *,
    actor: Caller,
    name: str | None = None,
    display_name: str | None = None,
    email: str | None = None,
    password: str | None = None,
    tokens: Sequence[TokenRequest] = (),
    ssh_key: str | None = None,
    groups: Sequence[str] = (),
) -> Account:
    actor.require(Capability.CREATE_ACCOUNT)
    if len(groups) > MAX_GROUPS:
        raise TooLarge(f"a new account can join at most {MAX_GROUPS} groups")
    # Without this check, creating accounts would be a way into Administrators.
    joined = [owned(actor, resolve_internal_group(site, actor, text)) for text in groups]
    key = parse_key(ssh_key, 1) if ssh_key else None
    with site.transaction(actor.id) as tx:
        account = stage_account(
            site,
            tx,
            username,
            name=name,
            display_name=display_name,
            email=email,
            password=password,
            tokens=tokens,
        )
        if key:
            tx.save(KeyRing(account=account.id).including(key))
        for group in {group.uuid: group for group in joined}.values():
            members = group.members | {account.id}
            stage_update(tx, group, group.model_copy(update={"members": members}))
    return account


def delete_account(site: Site, account: Account, *, actor: Caller) -> None:
    """The stream Lambda removes its private data.

    Its number is never given out again, so whatever still holds it leads nowhere.
    """
    if actor.id != account.id:
        raise Forbidden("an account can only be deleted by its own user")
    administrators = closure_of(site, site.record.administrators).members
    if account.id in administrators:
        others = load_accounts(site, administrators - {account.id}).values()
        if not any(other.active for other in others):
            raise Conflict("cannot delete the site's last administrator")
    with site.transaction(actor.id) as tx:
        stage_change(site, tx, account, None)
        stage_unlinking(site, tx, account)
        tx.announce(account_entity(account.id), AccountDeleted(account=account.id))
        # It leaves as many groups as fit. In the others, its number stands for nobody.
        for group in parents_of(site, [account.id])[: min(MAX_GROUPS, tx.room // 2 - 1)]:
            members = group.members - {account.id}
            stage_update(tx, group, group.model_copy(update={"members": members}))
