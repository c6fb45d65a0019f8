"""The built-in integrations, which stand where Gerrit has plugins."""

from enum import StrEnum

from chalicelib.accounts.caller import Caller, Capability
from chalicelib.errors import Conflict, NotFound
from chalicelib.settings import variable_name
from chalicelib.site import Site
from chalicelib.storage.records import CachedRecord, Scope
from chalicelib.storage.table import Key

_KEY = Key("SITE", "plugins")


class Plugin(StrEnum):
    KINESIS = "events-aws-kinesis"
    EVENTS_LOG = "events-log"
    MAIL = "mail"
    WEBHOOKS = "webhooks"


_NEEDED_SETTING = {Plugin.KINESIS: "kinesis_stream", Plugin.MAIL: "mail_from"}


class _Switches(CachedRecord):
    scope = Scope.SITE

    disabled: frozenset[str] = frozenset()

    @property
    def key(self) -> Key:
        return _KEY


def is_enabled(site: Site, plugin: Plugin) -> bool:
    return not _missing_setting(site, plugin) and plugin not in _switches(site).disabled


def require_enabled(site: Site, plugin: Plugin) -> None:
    if not is_enabled(site, plugin):
        raise NotFound(f"{plugin}, which is disabled")


def set_enabled(site: Site, plugin: Plugin, enabled: bool, *, actor: Caller) -> None:
    actor.require(Capability.ADMINISTRATE_SERVER)
    if enabled and (name := _missing_setting(site, plugin)):
        raise Conflict(f"{plugin} needs the setting {variable_name(name)}")
    switches = _switches(site)
    disabled = switches.disabled - {plugin} if enabled else switches.disabled | {plugin.value}
    if disabled != switches.disabled:
        with site.transaction(actor.id) as tx:
            tx.save(switches.model_copy(update={"disabled": disabled}))


def _switches(site: Site) -> _Switches:
    return site.cache.get(_Switches, _KEY) or _Switches()


def _missing_setting(site: Site, plugin: Plugin) -> str | None:
    name = _NEEDED_SETTING.get(plugin)
    return name if name and not getattr(site.settings, name) else None
