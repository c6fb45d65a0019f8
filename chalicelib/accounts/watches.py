"""Watched projects, kept by account and, for notifications, by project."""

from collections.abc import Callable, Iterable, Sequence
from enum import StrEnum

from chalicelib.accounts.caller import Caller, Capability
from chalicelib.accounts.model import Account, account_partition
from chalicelib.accounts.rights import require_self_or
from chalicelib.errors import BadRequest, TooLarge
from chalicelib.site import Site
from chalicelib.storage.records import Record, Value
from chalicelib.storage.table import Key, Range

MAX_WATCHES = 500
MAX_PROJECTS_PER_CALL = 90
MAX_FILTER_LENGTH = 1_000


class Notify(StrEnum):
    NEW_CHANGES = "new_changes"
    NEW_PATCH_SETS = "new_patch_sets"
    ALL_COMMENTS = "all_comments"
    SUBMITTED_CHANGES = "submitted_changes"
    ABANDONED_CHANGES = "abandoned_changes"


class Watch(Value):
    project: str
    filter: str | None = None
    """A change query. None matches every change."""
    notify: frozenset[Notify] = frozenset()

    @property
    def identity(self) -> tuple[str, str]:
        return self.project, self.filter or ""


class AccountWatches(Record):
    account: int
    watches: tuple[Watch, ...] = ()

    @property
    def key(self) -> Key:
        return Key(account_partition(self.account), "watches")


class Watcher(Record):
    """One account's watches on one project."""

    project: str
    account: int
    watches: tuple[Watch, ...] = ()

    @property
    def key(self) -> Key:
        return Key(_watchers_partition(self.project), str(self.account))


def watches_of(site: Site, account_id: int) -> tuple[Watch, ...]:
    """Sorted by project and filter."""
    return _stored(site, account_id).watches


def watchers_of(site: Site, projects: Iterable[str]) -> list[Watcher]:
    """A watch covers child projects, so pass a project with its ancestors.

    A watcher may since have become inactive, or lost sight of the project.
    """
    found = site.db.each(
        lambda project: site.db.query(Watcher, Range(_watchers_partition(project))), projects
    )
    return [watcher for watchers in found for watcher in watchers]


def set_watches(
    site: Site,
    account: Account,
    watches: Sequence[Watch],
    *,
    actor: Caller,
    compile_filter: Callable[[str], object],
) -> tuple[Watch, ...]:
    """Adds watches, or replaces those with the same project and filter. Returns all of them.

    `compile_filter` refuses a bad change query, as changes lie in a layer above.
    """
    require_self_or(actor, account, Capability.ADMINISTRATE_SERVER)
    given: dict[tuple[str, str], Watch] = {}
    for watch in watches:
        _check_filter(watch, compile_filter)
        if watch.identity in given:
            raise BadRequest(f"duplicate entry for project {watch.project}")
        given[watch.identity] = watch
    stored = _stored(site, account.id)
    merged = {watch.identity: watch for watch in stored.watches} | given
    if len(merged) > MAX_WATCHES:
        raise TooLarge(f"an account can have at most {MAX_WATCHES} watches")
    return _replace(site, stored, merged.values(), actor)


def delete_watches(
    site: Site, account: Account, watches: Iterable[Watch], *, actor: Caller
) -> None:
    require_self_or(actor, account, Capability.ADMINISTRATE_SERVER)
    gone = {watch.identity for watch in watches}
    stored = _stored(site, account.id)
    _replace(site, stored, (watch for watch in stored.watches if watch.identity not in gone), actor)


def _replace(
    site: Site, stored: AccountWatches, watches: Iterable[Watch], actor: Caller
) -> tuple[Watch, ...]:
    ordered = tuple(sorted(watches, key=lambda watch: watch.identity))
    changed = {watch.project for watch in set(ordered) ^ set(stored.watches)}
    if len(changed) > MAX_PROJECTS_PER_CALL:
        raise TooLarge(f"one call can change watches on at most {MAX_PROJECTS_PER_CALL} projects")
    with site.transaction(actor.id) as tx:
        tx.save(stored.model_copy(update={"watches": ordered}))
        for project in changed:
            on_project = tuple(watch for watch in ordered if watch.project == project)
            watcher = Watcher(project=project, account=stored.account, watches=on_project)
            if on_project:
                tx.overwrite(watcher)
            else:
                tx.discard(watcher.key)
    return ordered


def _check_filter(watch: Watch, compile_filter: Callable[[str], object]) -> None:
    if watch.filter is None:
        return
    if len(watch.filter) > MAX_FILTER_LENGTH:
        raise BadRequest(f"a filter can have at most {MAX_FILTER_LENGTH} characters")
    try:
        compile_filter(watch.filter)
    except BadRequest as error:
        raise BadRequest(
            f"invalid filter expression for project {watch.project}: {error}"
        ) from None


def _stored(site: Site, account_id: int) -> AccountWatches:
    empty = AccountWatches(account=account_id)
    return site.db.get(AccountWatches, empty.key) or empty


def _watchers_partition(project: str) -> str:
    return f"WATCHERS#{project}"
