"""Finds accounts by the start of a name, username or address."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from chalicelib.accounts.caller import Caller
from chalicelib.accounts.index import name_words, word_entry
from chalicelib.accounts.model import (
    ACCOUNT_NAMES,
    Account,
    AccountName,
    email_entry,
    load_accounts,
    username_entry,
    words_of,
)
from chalicelib.accounts.paging import batches
from chalicelib.accounts.rights import visible_emails
from chalicelib.site import Site
from chalicelib.storage.table import Range

_FIRST_BATCH = 32


def completes(caller: Caller, account: Account, text: str) -> bool:
    """Whether `text` starts the username or an address, or its words start words of the name."""
    start = text.strip().lower()
    handles = (account.username or "", *visible_emails(caller, account))
    if start and any(handle.lower().startswith(start) for handle in handles):
        return True
    words, typed = name_words(account), words_of(text)
    return bool(typed) and all(any(word.startswith(part) for word in words) for part in typed)


def entry_prefixes(text: str) -> list[str]:
    """Where the entries are of every account that `completes` the text."""
    start = text.strip()
    prefixes = [username_entry(start), email_entry(start)] if start else []
    if words := words_of(text):
        prefixes.append(word_entry(max(words, key=len)))
    return prefixes


def accounts_under(site: Site, prefixes: Sequence[str]) -> Iterator[Account]:
    """Each once, in an order that does not depend on how many are taken."""
    sources = [
        batches(site, AccountName, Range.prefixed(ACCOUNT_NAMES, prefix), _FIRST_BATCH)
        for prefix in prefixes
    ]
    seen: set[int] = set()
    while any(batch := site.db.each(lambda source: next(source, ()), sources)):
        ids = (entry.account for row in zip_longest(*batch) for entry in row if entry)
        fresh = [each for each in dict.fromkeys(ids) if each not in seen]
        seen.update(fresh)
        yield from load_accounts(site, fresh).values()
