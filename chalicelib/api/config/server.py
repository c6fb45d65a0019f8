"""What the server says about itself."""

import re

from chalicelib import GERRIT_VERSION
from chalicelib.accounts.caller import Capability
from chalicelib.api.table import routes
from chalicelib.projects.permissions import QUERY_LIMIT
from chalicelib.rest.call import Call
from chalicelib.rest.wire import Info, Params


class VersionParams(Params):
    verbose: bool = False


class VersionInfo(Info):
    gerrit_version: str


class CapabilityInfo(Info):
    id: str
    name: str


@routes.get(
    "/config/server/version",
    "Get Version",
    differs="Gives the level of Gerrit's API. `verbose` has no NoteDb or index versions.",
)
def get_version(params: VersionParams) -> str | VersionInfo:
    return VersionInfo(gerrit_version=GERRIT_VERSION) if params.verbose else GERRIT_VERSION


@routes.get(
    "/config/server/capabilities",
    "List Capabilities",
    differs="Lists only the capabilities that Stijl knows.",
)
def list_capabilities(call: Call) -> dict[str, CapabilityInfo]:
    call.caller.signed_in()
    names = sorted({*map(str, Capability), QUERY_LIMIT})
    return {name: CapabilityInfo(id=name, name=_in_words(name)) for name in names}


def _in_words(name: str) -> str:
    return name[0].upper() + re.sub("(?<=[a-z])(?=[A-Z])", " ", name[1:])
