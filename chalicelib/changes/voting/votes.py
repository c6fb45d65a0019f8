"""Checks a caller's votes and casts them."""

from collections.abc import Iterable, Mapping

from chalicelib.accounts.model import load_account
from chalicelib.changes.access import ChangeAccess, access_to
from chalicelib.changes.model import LogEntry, ReviewerState, Status, Vote
from chalicelib.changes.update import ChangeUpdate
from chalicelib.errors import BadRequest, Conflict, Forbidden
from chalicelib.projects.access import caller_for
from chalicelib.projects.labels import Label
from chalicelib.storage.records import EVERY_SCOPE


def checked_votes(
    access: ChangeAccess, votes: Mapping[str, int], *, strict: bool = True, on_behalf: bool = False
) -> dict[str, int]:
    """By the labels' proper names. Unless `strict`, unknown labels and values are dropped."""
    labels = {label.name.lower(): label for label in access.labels}
    checked = {}
    for name, value in votes.items():
        label = labels.get(name.lower())
        if label is None or (value and value not in label.values):
            if not strict:
                continue
            problem = f": {value} is not a valid value" if label else " is not a configured label"
            raise BadRequest(f'label "{name}"{problem}')
        if on_behalf:
            allowed = access.project_access.votes_allowed(
                label, access.change.branch, change_owner=access.is_owner, on_behalf=True
            )
            if not allowed or (value and value not in allowed):
                raise Forbidden(f'not permitted to modify label "{label.name}" on behalf of others')
        elif value and value not in access.votes_allowed(label):
            raise Forbidden(f'Applying label "{label.name}": {value} is restricted')
        checked[label.name] = value
    return checked


def cast_votes(
    update: ChangeUpdate, access: ChangeAccess, votes: Mapping[str, int], *, tag: str | None = None
) -> dict[str, int]:
    """Casts votes from `checked_votes`. Returns what each vote that changed was before."""
    change, voter = update.change, access.caller.signed_in().id
    held = {vote.label: vote.value for vote in change.votes if vote.account == voter}
    old = {name: held.get(name, 0) for name in sorted(votes) if votes[name] != held.get(name, 0)}
    if old and not change.is_open:
        check_after_closing(access, old, votes)
    for name in old:
        update.set_vote(voter, name, votes[name], tag=tag)
    if any(votes.values()):
        update.set_reviewer(voter, ReviewerState.REVIEWER, announce=False)
    return old


def values_open_to(access: ChangeAccess, label: Label, account: int) -> list[int]:
    """What the account could vote on the change now, lowest first."""
    site, change = access.site, access.change

    def permitted() -> list[int]:
        voter = load_account(site, account)
        return (
            access_to(site, caller_for(site, voter), change).votes_allowed(label) if voter else []
        )

    question = (change.project, change.branch, label.name, account, account == change.owner)
    values = site.cache.remember(EVERY_SCOPE, (values_open_to, question), permitted)
    if change.status is not Status.MERGED:
        return values
    held = next((vote.value for vote in change.votes_on(label.name) if vote.account == account), 0)
    return [value for value in values if value >= held and label.allow_post_submit]


def describe_votes(votes: Mapping[str, int]) -> str:
    """As in a change message: `Code-Review+1 -Verified`."""
    return " ".join(
        f"{name}{value:+d}" if value else f"-{name}" for name, value in sorted(votes.items())
    )


def votes_in_log(log: Iterable[LogEntry], patch_set: int) -> list[Vote]:
    """The votes that a patch set ended up with."""
    votes: dict[tuple[int, str], Vote] = {}
    current = 0
    for entry in log:
        current = max(current, entry.patch_set)
        if entry.votes is not None and current == patch_set:
            votes = {(vote.account, vote.label): vote for vote in entry.votes}
        if entry.patch_set == patch_set:
            votes |= {(vote.account, vote.label): vote for vote in entry.late_votes}
    return [vote for vote in votes.values() if vote.value]


def check_after_closing(
    access: ChangeAccess, old: Mapping[str, int], new: Mapping[str, int]
) -> None:
    if access.change.status is not Status.MERGED:
        raise Conflict("change is closed")
    if frozen := [
        each.name for each in access.labels if each.name in old and not each.allow_post_submit
    ]:
        raise Conflict(f"Voting on labels disallowed after submit: {', '.join(frozen)}")
    if reduced := [name for name in old if new[name] < old[name] or not new[name]]:
        raise Conflict(f"Cannot reduce vote on labels for closed change: {', '.join(reduced)}")
