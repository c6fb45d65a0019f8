"""What actions are given: the stores, the settings and the time."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

from chalicelib.clock import Clock, Deadline, Instant, system_clock
from chalicelib.errors import Refusal, Unavailable, WriteConflict
from chalicelib.settings import Settings
from chalicelib.storage.bucket import Bucket, MeteredBucket
from chalicelib.storage.cache import Cache, WarmMemory
from chalicelib.storage.database import Database
from chalicelib.storage.meter import Meter
from chalicelib.storage.outbox import Fact
from chalicelib.storage.records import CachedRecord, Scope
from chalicelib.storage.retry import attempts
from chalicelib.storage.table import Key, Table
from chalicelib.storage.transaction import Transaction

T = TypeVar("T")

_CONFLICT_RETRY_SECONDS = 20
SITE_KEY = Key("SITE", "site")
RESTORE_KEY = Key("SITE", "restore")
"""Holds an item from the start of a restore until it writes the site's record."""


class NoSite(Unavailable):
    def __init__(self) -> None:
        super().__init__("this site has not been initialised yet, or is being restored")


class UnfinishedRestore(Unavailable):
    def __init__(self) -> None:
        super().__init__("a restore into this site has not finished; run `stijl restore` again")


class SiteRecord(CachedRecord):
    """Written once, by the first start."""

    scope = Scope.SITE

    created: Instant
    secret: str
    """Signs what the site hands out and later takes back."""
    administrators: str
    """UUID of the group created as Administrators, whatever it is called now."""

    @property
    def key(self) -> Key:
        return SITE_KEY


@dataclass(frozen=True)
class Runtime:
    """What one process keeps between requests."""

    settings: Settings
    table: Table
    bucket: Bucket
    clock: Clock = system_clock
    memory: WarmMemory = field(default_factory=WarmMemory)
    aws_client: Callable[[str], Any] | None = None
    """Gives the boto3 client of a service other than the stores."""


class Site:
    """The site as one request or job sees it. Close it, or use it in a `with` block."""

    def __init__(
        self,
        runtime: Runtime,
        *,
        base_url: str = "",
        deadline: Deadline | None = None,
        payload_limit: int | None = None,
    ) -> None:
        self.settings = runtime.settings
        self.now = runtime.clock
        self.aws_client = runtime.aws_client
        self.base_url = runtime.settings.base_url or base_url
        """With any stage prefix, without a final slash. Every URL we emit starts with it."""
        self.deadline = deadline or Deadline()
        self.payload_limit = payload_limit
        """The most body bytes that fit through Lambda, either way. None on a plain local server."""
        self.meter = Meter()
        self.db = Database(runtime.table, self.meter, self.deadline)
        self.bucket = MeteredBucket(runtime.bucket, self.meter, self.deadline)
        self.cache = Cache(self.db, runtime.memory)
        self.committed: list[Fact] = []
        self._held: dict[Hashable, Any] = {}
        self._cleanup = ExitStack()

    @property
    def record(self) -> SiteRecord:
        record = self.cache.get(SiteRecord, SITE_KEY)
        if record is None:
            raise NoSite
        return record

    @property
    def exists(self) -> bool:
        """False before the first start and during a restore. It reads nothing but the epochs."""
        return Scope.SITE in self.cache.epochs()

    @contextmanager
    def transaction(self, actor: int | None) -> Iterator[Transaction]:
        """Commits when the block ends without an exception."""
        tx = _SiteTransaction(self, actor)
        yield tx
        tx.commit()
        self.committed += tx.facts
        if tx.scopes:
            self.cache.forget()

    def retrying(self, work: Callable[[], T]) -> T:
        """Runs `work` until it commits without a conflict. It must do its own reading."""
        for _ in attempts(seconds=_CONFLICT_RETRY_SECONDS):
            try:
                return work()
            except WriteConflict:
                self.cache.forget()
        raise WriteConflict

    def in_context(self, refusal: Refusal) -> Refusal:
        """A bare "try again" after a commit would have the client do its work twice."""
        if self.db.has_committed and isinstance(refusal, Unavailable | WriteConflict):
            return Unavailable(f"{refusal} (but look first: some or all of this was saved)")
        return refusal

    def absolute(self, url: str) -> str:
        """`url`, which may be a path below the site."""
        return self.base_url + url if url.startswith("/") else url

    def hold(self, key: Hashable, acquire: Callable[[], AbstractContextManager[T]]) -> T:
        """A resource that is acquired once, and released when the site is closed."""
        if key not in self._held:
            self._held[key] = self._cleanup.enter_context(acquire())
        held: T = self._held[key]
        return held

    def close(self) -> None:
        if self._held:
            self._held.clear()
            self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class _SiteTransaction(Transaction):
    def __init__(self, site: Site, actor: int | None) -> None:
        super().__init__(site.db, site.now(), actor, site.base_url)
        self.site = site


def site_of(tx: Transaction) -> Site:
    """The site that opened `tx`. Storage lies below it, so a transaction cannot name it."""
    assert isinstance(tx, _SiteTransaction)
    return tx.site
