"""Change messages."""

from chalicelib.api.accounts.info import AccountFormatter
from chalicelib.api.changes.describing.changes import message_info
from chalicelib.api.changes.describing.entities import ChangeMessageInfo
from chalicelib.api.changes.discussion.comments import ReasonInput
from chalicelib.api.table import routes
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.discussion.redaction import redact_message
from chalicelib.changes.reading import load_log, load_message

_MESSAGE = "/changes/{change}/messages/{message}"


@routes.get("/changes/{change}/messages", "List Change Messages")
def list_messages(change: ChangeAccess) -> list[ChangeMessageInfo]:
    entries = [entry for entry in load_log(change.site, change.change) if entry.message]
    accounts = AccountFormatter(change.site)
    accounts.preload(account for entry in entries for account in (entry.author, entry.real_author))
    return [message_info(entry, accounts) for entry in entries]


@routes.get(_MESSAGE, "Get Change Message")
def get_message(change: ChangeAccess, message: str) -> ChangeMessageInfo:
    entry = load_message(change.site, change.change, message)
    return message_info(entry, AccountFormatter(change.site))


@routes.delete(_MESSAGE, "Delete Change Message")
@routes.post(f"{_MESSAGE}/delete", "Delete Change Message")
def delete_message(change: ChangeAccess, message: str, body: ReasonInput) -> ChangeMessageInfo:
    entry = redact_message(change, message, body.reason)
    return message_info(entry, AccountFormatter(change.site))
