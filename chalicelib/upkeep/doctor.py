"""A harmless write whose way through the stream and the worker can be watched."""

import secrets

from chalicelib.accounts.caller import Caller, Capability
from chalicelib.git.repository import open_repository
from chalicelib.projects.model import ALL_PROJECTS
from chalicelib.site import Site
from chalicelib.storage.jobs import Task, schedule
from chalicelib.storage.outbox import Fact, pending_for


class CheckupStarted(Fact):
    kind = "checkup-started"


class Checkup(Task):
    kind = "checkup"

    id: str

    @property
    def name(self) -> str:
        return self.id

    @property
    def entity(self) -> str:
        return f"checkup/{self.id}"

    def passed_stream(self, site: Site) -> bool:
        return not pending_for(site.db, self.entity)

    def passed_worker(self, site: Site) -> bool:
        return site.db.get_item(self.key) is None


def start_checkup(site: Site, *, actor: Caller) -> Checkup:
    actor.require(Capability.MAINTAIN_SERVER)
    checkup = Checkup(id=secrets.token_hex(8))
    with site.transaction(actor.id) as tx:
        tx.announce(checkup.entity, CheckupStarted())
        schedule(tx, checkup)
    return checkup


def run_checkup(site: Site, checkup: Checkup) -> None:
    git_version(site)


def git_version(site: Site) -> str:
    """Asked in a workspace, which takes the bucket, the disk cache and libgit2 as well."""
    return open_repository(site, ALL_PROJECTS).git("version").decode().strip()
