"""Turns the facts of an outbox item into Gerrit's events."""

from collections.abc import Iterator, Mapping
from typing import assert_never

from chalicelib.accounts.model import load_accounts
from chalicelib.changes import activity
from chalicelib.changes.activity import AnyHappening, ChangeUpdated, CommentAdded, Deleted
from chalicelib.changes.discussion.comments import PATCH_SET_LEVEL, load_comments
from chalicelib.changes.model import Change, PatchSet, ReviewerState, patch_set_key
from chalicelib.changes.reach.change_refs import outline
from chalicelib.events.attributes import (
    Attribute,
    account_attribute,
    approval_attribute,
    attribute,
    change_attribute,
    comment_attribute,
    patch_set_attribute,
    purged_patch_set_attribute,
    ref_update_attribute,
)
from chalicelib.events.model import BATCH_REF_UPDATED, MAX_EVENT_BYTES, Event, Subject, encoded
from chalicelib.git.refs import CHANGES, RefMoved
from chalicelib.projects.model import HeadChanged, ProjectCreated, load_project
from chalicelib.projects.policy import policy_of
from chalicelib.site import Site
from chalicelib.storage.outbox import Fact, OutboxItem
from chalicelib.storage.table import Key

_WITHOUT_PATCH_SET = (
    Deleted,
    activity.TopicChanged,
    activity.HashtagsChanged,
    activity.CustomValuesChanged,
)


def events_of(site: Site, item: OutboxItem) -> list[Event]:
    """In the order they happened, as yet without `eventId` and `eventCreatedOn`."""
    kinds: tuple[type[Fact], ...] = (ChangeUpdated, RefMoved, ProjectCreated, HeadChanged)
    facts = list(item.read(*kinds))
    updates = [fact for fact in facts if isinstance(fact, ChangeUpdated) and fact.happenings]
    patch_sets = _patch_sets(site, updates)
    load_accounts(site, {person for update in updates for person in update.change.participants})
    changes = {str(update.change.number): update.change for update in updates}
    submitter = account_attribute(site, item.actor) if facts else None
    events: list[Event] = []
    moves: list[Event] = []
    for fact in facts:
        if isinstance(fact, ChangeUpdated):
            events += _ChangeEvents(site, fact, patch_sets, item.base_url)
        elif isinstance(fact, RefMoved):
            moves.append(_ref_event(fact, submitter, changes))
            events.append(moves[-1])
        elif isinstance(fact, ProjectCreated):
            # Gerrit's documentation says projectHead, and its code headName.
            heads = {"headName": fact.head, "projectHead": fact.head}
            events.append(_project_event("project-created", fact.project, heads))
        elif isinstance(fact, HeadChanged):
            heads = {"oldHead": fact.old, "newHead": fact.new}
            events.append(_project_event("project-head-updated", fact.project, heads))
    if moves:
        updated = [move.body["refUpdate"] for move in moves]
        body = attribute(type=BATCH_REF_UPDATED, submitter=submitter, refUpdates=updated)
        subjects = tuple(move.subjects[0] for move in moves)
        events.append(Event(project=moves[0].project, body=body, subjects=subjects))
    return events


def _patch_sets(site: Site, updates: list[ChangeUpdated]) -> dict[Key, PatchSet]:
    happenings = [(update.change, each) for update in updates for each in update.happenings]
    keys = {patch_set_key(update.change.number, update.change.patch_set) for update in updates}
    keys |= {patch_set_key(change.number, _patch_set_of(change, h)) for change, h in happenings}
    last = [each.last_patch_set for _, each in happenings if isinstance(each, Deleted)]
    return site.db.get_many(PatchSet, keys) | {patch_set.key: patch_set for patch_set in last}


def _patch_set_of(change: Change, happening: AnyHappening) -> int:
    return happening.patch_set if isinstance(happening, CommentAdded) else change.patch_set


def _is_event(happening: AnyHappening) -> bool:
    """A new CC is mailed, but Gerrit has no event for them."""
    return not (
        isinstance(happening, activity.ReviewerAdded) and happening.state is ReviewerState.CC
    )


def _project_event(kind: str, project: str, fields: Mapping[str, str]) -> Event:
    return Event(project=project, body={"type": kind, "projectName": project, **fields})


def _ref_event(move: RefMoved, submitter: Attribute | None, changes: Mapping[str, Change]) -> Event:
    change = changes.get(move.name.split("/")[-2]) if move.name.startswith(CHANGES) else None
    body = attribute(type="ref-updated", submitter=submitter, refUpdate=ref_update_attribute(move))
    subject = _subject(change) if change else Subject(ref=move.name)
    return Event(project=move.project, body=body, subjects=(subject,))


def _subject(change: Change) -> Subject:
    return Subject(ref=change.branch, change=outline(change))


class _ChangeEvents:
    def __init__(
        self, site: Site, update: ChangeUpdated, patch_sets: Mapping[Key, PatchSet], base_url: str
    ) -> None:
        self._site = site
        self._update = update
        self._change = update.change
        self._patch_sets = patch_sets
        self._base_url = base_url

    def __iter__(self) -> Iterator[Event]:
        change = self._change
        current = self._patch_sets.get(patch_set_key(change.number, change.patch_set))
        message = current.commit.message if current else None
        for happening in filter(_is_event, self._update.happenings):
            body = attribute(
                type=happening.type,
                **self._own_fields(happening),
                patchSet=self._patch_set(happening),
                change=change_attribute(self._site, change, self._base_url, message),
                project=change.project,
                refName=change.branch,
                changeKey={"id": change.change_id},
            )
            yield Event(
                project=change.project,
                body=_bounded(body),
                subjects=(_subject(change),),
                update=change.log_length,
            )

    def _patch_set(self, happening: AnyHappening) -> Attribute | None:
        if isinstance(happening, _WITHOUT_PATCH_SET):
            return None
        number = _patch_set_of(self._change, happening)
        if patch_set := self._patch_sets.get(patch_set_key(self._change.number, number)):
            return patch_set_attribute(self._site, patch_set)
        return purged_patch_set_attribute(self._change, number)

    def _own_fields(self, happening: AnyHappening) -> Attribute:
        site, change, message = self._site, self._change, self._update.message
        actor = account_attribute(site, self._update.author)
        match happening:
            case activity.PatchSetCreated():
                return {"uploader": account_attribute(site, change.uploader)}
            case activity.CommentAdded():
                return {"author": actor, **self._review(happening)}
            case activity.Merged():
                return {"submitter": actor, "newRev": happening.branch_tip}
            case activity.Abandoned():
                return {"abandoner": actor, "reason": happening.reason}
            case activity.Restored():
                return {"restorer": actor, "reason": happening.reason}
            case activity.Deleted():
                return {"deleter": actor}
            case activity.TopicChanged():
                return {"changer": actor, "oldTopic": happening.old_topic}
            case activity.HashtagsChanged():
                edits = {"added": list(happening.added), "removed": list(happening.removed)}
                return {"editor": actor, **edits, "hashtags": change.hashtags}
            case activity.CustomValuesChanged():
                return {
                    "editor": actor,
                    "added": happening.added,
                    "removed": list(happening.removed),
                    "customKeyedValues": change.custom_values,
                }
            case activity.ReviewerAdded():
                return {"reviewer": account_attribute(site, happening.account), "adder": actor}
            case activity.ReviewerDeleted():
                old = {vote.label: vote.value for vote in happening.removed_votes}
                return self._removal(happening.account, old) | {
                    "remover": actor,
                    "comment": message,
                }
            case activity.VoteDeleted():
                vote = happening.vote
                removal = self._removal(vote.account, {vote.label: vote.value})
                return removal | {"remover": actor, "comment": message}
            case activity.WipStateChanged() | activity.PrivateStateChanged():
                return {"changer": actor}
        assert_never(happening)

    def _removal(self, account: int, old: Mapping[str, int]) -> Attribute:
        votes = dict.fromkeys(old, 0) | self._votes_of(account)
        approvals = [approval_attribute(name, votes[name], old.get(name)) for name in votes]
        return {"reviewer": account_attribute(self._site, account), "approvals": approvals}

    def _review(self, happening: CommentAdded) -> Attribute:
        site, change, old = self._site, self._change, happening.old_votes
        project = load_project(site, change.project)
        labels = policy_of(site, project).labels_on(change.branch) if project else []
        votes = dict.fromkeys([*(label.name for label in labels), *old], 0)
        is_current = happening.patch_set == change.patch_set
        votes |= self._votes_of(self._update.author) if is_current else happening.late_votes
        comments = (
            load_comments(site, change.number, change.log_length) if change.comment_count else []
        )
        by_file: dict[str, list[Attribute]] = {}
        for comment in comments:
            by_file.setdefault(comment.path, []).append(comment_attribute(site, comment))
        # Triggers such as "recheck" are matched against this field, wherever they were typed.
        cover = [self._update.message, *(c.message for c in comments if c.path == PATCH_SET_LEVEL)]
        return {
            "approvals": [approval_attribute(name, votes[name], old.get(name)) for name in votes],
            "comment": "\n\n".join(filter(None, cover)),
            "patchSetComments": by_file,
        }

    def _votes_of(self, account: int | None) -> dict[str, int]:
        return {vote.label: vote.value for vote in self._change.votes if vote.account == account}


def _bounded(body: Attribute) -> Attribute:
    """Gives up the texts that can be of any length, one by one, until the event fits."""
    for holder, name in (
        (body, "patchSetComments"),
        (body["change"], "commitMessage"),
        (body, "comment"),
        (body.get("patchSet", {}), "author"),
    ):
        if len(encoded(body)) <= MAX_EVENT_BYTES:
            break
        holder.pop(name, None)
        body["truncated"] = True
    return body
