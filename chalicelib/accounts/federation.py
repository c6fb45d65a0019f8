"""Finds or creates the account of someone for whom an identity provider vouches."""

import hashlib
import re
import secrets
from typing import NamedTuple

from chalicelib.accounts.create import stage_account
from chalicelib.accounts.model import (
    Account,
    account_named,
    account_partition,
    email_entry,
    load_account,
    username_entry,
)
from chalicelib.errors import Forbidden
from chalicelib.site import Site
from chalicelib.storage.records import Record
from chalicelib.storage.table import Key, Range
from chalicelib.storage.transaction import Transaction

_CLAIMS = "issuer#"


class VerifiedPerson(NamedTuple):
    issuer: str
    subject: str
    email: str
    name: str | None


class _Subject(Record):
    """Leads from a provider's user to an account, whatever their address becomes."""

    issuer: str
    subject: str
    account: int

    @property
    def key(self) -> Key:
        return _subject_key(self.issuer, self.subject)


class _Claimed(Record):
    """The account has a user at this provider. Whoever inherits their address is someone else."""

    account: int
    issuer: str
    subject: str | None = None
    """Leads back to the `_Subject`, so that it can go with the account. Older records lack it."""

    @property
    def key(self) -> Key:
        return Key(account_partition(self.account), _CLAIMS + _digest(self.issuer))


def account_for(site: Site, person: VerifiedPerson) -> Account:
    """A first sign-in takes the account that has confirmed the address, or else gets a new one."""
    blank = _Subject(issuer=person.issuer, subject=person.subject, account=0)
    link = site.db.get(_Subject, blank.key) or blank
    linked = load_account(site, link.account) if link.account else None
    account = linked or account_named(site, email_entry(person.email))
    if account and not account.active:
        raise Forbidden("This account is inactive.")
    if linked:
        return linked
    if account and site.db.get(_Claimed, _Claimed(account=account.id, issuer=person.issuer).key):
        raise Forbidden(
            f"{person.email} belongs to the account of another user of the provider. "
            "An administrator can remove the address from that account."
        )
    with site.transaction(account.id if account else None) as tx:
        if account is None:
            username = _free_username(site, person.email)
            account = stage_account(
                site, tx, username, name=person.name, email=person.email, password=None
            )
        link.account = account.id
        tx.save(link)
        tx.save(_Claimed(account=account.id, issuer=person.issuer, subject=person.subject))
    return account


def stage_unlinking(site: Site, tx: Transaction, account: Account) -> None:
    """With the account's deletion. Any later, and the link might lead to the user's new account."""
    for claim in site.db.query(_Claimed, Range.prefixed(account_partition(account.id), _CLAIMS)):
        if claim.subject is not None:
            tx.discard(_subject_key(claim.issuer, claim.subject))


def _free_username(site: Site, address: str) -> str:
    """Git needs one. It comes from the address, as users may choose their other claims freely."""
    wanted = re.sub(r"[^a-z0-9._-]", "", address.partition("@")[0].lower()).strip("._-")
    if wanted.isdigit() or wanted in ("", "self", "me"):
        wanted = f"user-{wanted}".rstrip("-")
    taken = account_named(site, username_entry(wanted))
    return f"{wanted}-{secrets.token_hex(2)}" if taken else wanted


def _subject_key(issuer: str, subject: str) -> Key:
    return Key(f"SUBJECT#{_digest(issuer, subject)}", "subject")


def _digest(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode(errors="replace")).hexdigest()
