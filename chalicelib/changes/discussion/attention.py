"""Moves people into and out of the attention set at a user's request."""

from collections.abc import Sequence
from typing import NamedTuple

from chalicelib.accounts.model import Account
from chalicelib.accounts.resolve import UnresolvedAccount, resolve_account
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.activity import Notify
from chalicelib.changes.discussion.attention_rules import is_service_user
from chalicelib.changes.discussion.reviewers import can_read
from chalicelib.changes.update import ChangeUpdate, updating
from chalicelib.errors import BadRequest, Forbidden
from chalicelib.text import check_line

MAX_REASON_LENGTH = 250


class AttentionRequest(NamedTuple):
    user: str
    reason: str


def add_attention(access: ChangeAccess, request: AttentionRequest, notify: Notify) -> Account:
    account = _resolve(access, request)
    if account is None or account.id not in access.change.participants:
        raise BadRequest(
            f"{request.user} doesn't exist or is not active on the change as an owner, uploader, "
            "reviewer, or cc so they can't be added to the attention set"
        )
    if is_service_user(access.site, account.id):
        raise BadRequest(
            f"{request.user} is a robot, and robots can't be added to the attention set."
        )
    if not can_read(access.project_access, access.change.branch, account):
        raise Forbidden(f"{request.user} does not have permission to see this change")
    with updating(access.site, access.change, access.caller) as update:
        update.notify = notify
        update.attention.add(account.id, request.reason.strip())
    return account


def remove_attention(access: ChangeAccess, account: int, reason: str, notify: Notify) -> None:
    _check_reason(reason)
    with updating(access.site, access.change, access.caller) as update:
        update.notify = notify
        update.attention.remove(account, reason.strip())


def request_attention(
    update: ChangeUpdate,
    access: ChangeAccess,
    add: Sequence[AttentionRequest],
    remove: Sequence[AttentionRequest],
) -> None:
    """As part of a review, which passes over those who cannot be in the set."""
    named: set[int] = set()
    for adds, requests in ((False, remove), (True, add)):
        for request in requests:
            account = _resolve(access, request)
            if account is None:
                continue
            if account.id in named:
                raise BadRequest(
                    f"{request.user} can not be added/removed twice, "
                    "and can not be added and removed at the same time"
                )
            named.add(account.id)
            if not adds:
                update.attention.remove(account.id, request.reason.strip())
            elif can_read(access.project_access, access.change.branch, account):
                update.attention.add(account.id, request.reason.strip())


def _resolve(access: ChangeAccess, request: AttentionRequest) -> Account | None:
    if not request.user.strip():
        raise BadRequest("missing field: user")
    _check_reason(request.reason)
    try:
        return resolve_account(access.site, access.caller, request.user.strip())
    except UnresolvedAccount:
        return None


def _check_reason(reason: str) -> None:
    if not reason.strip():
        raise BadRequest("missing field: reason")
    check_line("a reason", reason.strip(), MAX_REASON_LENGTH)
