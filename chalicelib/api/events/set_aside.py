"""Outbox items that could not be applied."""

from chalicelib.api.table import routes
from chalicelib.rest.call import Call
from chalicelib.rest.wire import Info, Reply, Timestamp
from chalicelib.upkeep.set_aside import give_up, list_set_aside, retry_now

_ITEMS = "/stijl/set-aside/"
_OURS = "Ours; Gerrit has no outbox."


class SetAsideInfo(Info):
    id: str
    entity: str
    written: Timestamp
    facts: list[str]
    errors: dict[str, str]
    retries: int


@routes.get(_ITEMS, "List Outbox Items Set Aside", differs=_OURS)
def list_items(call: Call) -> list[SetAsideInfo]:
    return [
        SetAsideInfo(
            id=item.name,
            entity=item.entity,
            written=item.when,
            facts=sorted({fact.kind for fact in item.facts}),
            errors=item.errors,
            retries=item.retries,
        )
        for item in list_set_aside(call.site, actor=call.caller)
    ]


@routes.post(_ITEMS + "{item}/retry", "Retry Outbox Item", differs=_OURS)
def retry(call: Call, item: str) -> Reply[None]:
    retry_now(call.site, item, actor=call.caller)
    return Reply(None, 202)


@routes.delete(_ITEMS + "{item}", "Discard Outbox Item", differs=_OURS)
def discard(call: Call, item: str) -> None:
    give_up(call.site, item, actor=call.caller)
