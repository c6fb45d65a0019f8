"""Lets an operator, who has the store but no account, get somebody back in."""

from dataclasses import replace

from chalicelib.accounts.caller import Capability
from chalicelib.accounts.index import update_account
from chalicelib.accounts.model import Account, account_named, username_entry
from chalicelib.accounts.tokens import reset_password
from chalicelib.errors import Unprocessable
from chalicelib.groups.model import Group, group_named, load_group, update_group
from chalicelib.projects.access import Access, caller_for
from chalicelib.projects.config.editing import apply_edit
from chalicelib.projects.model import ALL_PROJECTS, load_project
from chalicelib.projects.rules.editing import RuleChange, add_rules
from chalicelib.projects.rules.model import CAPABILITIES, Rule
from chalicelib.site import Site

_BLOCKED_USERS = "Blocked Users"


def find_account(site: Site, username: str) -> Account:
    account = account_named(site, username_entry(username))
    if account is None:
        raise Unprocessable(f"no account has the username {username!r}")
    return account


def let_in(site: Site, username: str, password: str | None) -> str:
    """Makes the account active, and returns its new password."""

    def attempt() -> str:
        update_account(site, find_account(site, username), None, active=True)
        return reset_password(site, find_account(site, username), password)

    return site.retrying(attempt)


def make_administrator(site: Site, username: str) -> None:
    """Undoes whichever of the usual ways to lock an administrator out was taken."""

    def attempt() -> None:
        account = find_account(site, username)
        administrators = load_group(site, site.record.administrators)
        assert administrators is not None, "this group cannot be deleted"
        update_group(site, administrators, None, members=administrators.members | {account.id})
        if blocked := group_named(site, _BLOCKED_USERS):
            update_group(site, blocked, None, members=blocked.members - {account.id})
        if not caller_for(site, account).is_admin:
            _grant_administration(site, account, administrators)

    site.retrying(attempt)


def _grant_administration(site: Site, account: Account, group: Group) -> None:
    """The commit to All-Projects is made in the account's name."""
    root = load_project(site, ALL_PROJECTS)
    assert root is not None
    capability = Capability.ADMINISTRATE_SERVER
    caller = replace(caller_for(site, account), capabilities=frozenset({capability}))
    access = Access(site, root, caller)
    rule = RuleChange(CAPABILITIES, capability, [Rule(group.uuid)])
    message = f"Let {group.name} administrate the server"
    apply_edit(access, message, lambda draft: add_rules(access, draft, [rule]))
