"""A project's webhook remotes, and their secrets, which are kept out of git."""

from functools import partial
from urllib.parse import urlsplit

from chalicelib import logs
from chalicelib.errors import BadRequest, NotFound
from chalicelib.events.delivery.addresses import check_literal_host
from chalicelib.events.plugins import Plugin, is_enabled
from chalicelib.git.config_file import ConfigError
from chalicelib.git.refs import META_CONFIG, read_ref
from chalicelib.projects.access import Access
from chalicelib.projects.config.draft import ConfigDraft
from chalicelib.projects.config.editing import Edit, propose_edit
from chalicelib.projects.config.reading import config_file
from chalicelib.projects.config.webhooks import (
    REMOTE_SECTION,
    WEBHOOKS_CONFIG,
    Remote,
    read_remotes,
    write_remote,
)
from chalicelib.projects.model import Project, lineage, load_project
from chalicelib.projects.ref_updates import stage_config
from chalicelib.site import Site
from chalicelib.storage.records import CachedRecord, Scope
from chalicelib.storage.table import Key

MAX_SECRET_LENGTH = 1_000

_QUEUE_PREFIX = "webhooks\t"


class _Secrets(CachedRecord):
    scope = Scope.PROJECTS

    project: str
    by_remote: dict[str, str]

    @property
    def key(self) -> Key:
        return Key("WEBHOOK-SECRETS", self.project)


def queue_of(project: str, name: str) -> str:
    return f"{_QUEUE_PREFIX}{project}\t{name}"


def place_of(queue: str) -> tuple[str, str]:
    """The project that defines the queue's remote, and the remote's name."""
    project, _, name = queue.removeprefix(_QUEUE_PREFIX).partition("\t")
    return project, name


def own_remotes(site: Site, project: Project) -> dict[str, Remote | None]:
    def read() -> dict[str, Remote | None]:
        try:
            return read_remotes(config_file(project, WEBHOOKS_CONFIG))
        except ConfigError as error:
            logs.warning("webhooks ignored", project=project.name, error=str(error))
            return {}

    return site.cache.remember(
        (Scope.PROJECTS,), (Remote, project.name, project.config_commit), read
    )


def remotes_for(site: Site, project_name: str) -> dict[tuple[str, str], Remote]:
    """Those that get its events, by defining project and name. One hides a parent's namesake."""
    project = load_project(site, project_name)
    nearest = {
        name: (each.name, remote)
        for each in reversed(lineage(site, project) if project else [])
        for name, remote in own_remotes(site, each).items()
    }
    found = {(owner, name): remote for name, (owner, remote) in nearest.items() if remote}
    return found if found and is_enabled(site, Plugin.WEBHOOKS) else {}


def secret_of(site: Site, project: str, name: str) -> str | None:
    return _secrets(site, project).by_remote.get(name)


def list_remotes(access: Access) -> dict[str, Remote]:
    access.require_config_reader()
    return {name: each for name, each in own_remotes(access.site, access.project).items() if each}


def find_remote(access: Access, name: str) -> Remote:
    if (remote := list_remotes(access).get(name)) is None:
        raise NotFound(name)
    return remote


def put_remote(access: Access, name: str, remote: Remote, secret: str | None) -> bool:
    """True when it is new. A secret of None keeps the old one, and an empty one removes it."""
    access.require_owner()
    if not remote.url:
        raise BadRequest("url is required")
    if len(secret or "") > MAX_SECRET_LENGTH:
        raise BadRequest(f"a secret can have at most {MAX_SECRET_LENGTH} characters")
    is_new = name not in list_remotes(access)
    # A remote that was removed by a push has left its secret behind.
    secret = "" if is_new and secret is None else secret
    edit = partial(_write, access.site, name, remote)
    _commit(access, f"Set webhook {name}", edit, name, secret)
    return is_new


def delete_remote(access: Access, name: str) -> None:
    access.require_owner()
    find_remote(access, name)
    _commit(access, f"Delete webhook {name}", partial(_remove, name), name, "")


def _remove(name: str, draft: ConfigDraft) -> None:
    draft.file(WEBHOOKS_CONFIG).section(REMOTE_SECTION, name).remove()


def _write(site: Site, name: str, remote: Remote, draft: ConfigDraft) -> None:
    file = draft.file(WEBHOOKS_CONFIG)
    write_remote(file, name, remote)
    read_remotes(file)  # Refuses a malformed URL before it is split below.
    host = urlsplit(remote.url).hostname or ""
    check_literal_host(host, site.settings.webhook_allowed_networks)


def _commit(access: Access, message: str, edit: Edit, name: str, secret: str | None) -> None:
    site, before = access.site, access.project
    tip = read_ref(site, before.name, META_CONFIG)
    after = propose_edit(access, message, edit)
    secrets = _secrets(site, before.name)
    kept = secrets.by_remote | ({} if secret is None else {name: secret})
    kept = {remote: text for remote, text in kept.items() if text}
    with site.transaction(access.caller.id) as tx:
        if after:
            stage_config(site, tx, before, after, tip, reason="configured")
        if kept != secrets.by_remote:
            tx.save(secrets.model_copy(update={"by_remote": kept}))


def _secrets(site: Site, project: str) -> _Secrets:
    none = _Secrets(project=project, by_remote={})
    return site.cache.get(_Secrets, none.key) or none
