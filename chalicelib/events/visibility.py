"""Which events a reader may see, by their rights and the changes as they are now."""

from collections.abc import Sequence

from chalicelib.accounts.caller import Caller
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.model import Change
from chalicelib.changes.reach.change_refs import outline
from chalicelib.changes.reading import load_changes
from chalicelib.events.attributes import Attribute
from chalicelib.events.log import Expiring, expiry_from_now
from chalicelib.events.model import BATCH_REF_UPDATED, Event, Subject
from chalicelib.projects.access import Access
from chalicelib.projects.model import load_project
from chalicelib.projects.readable_refs import can_read_ref
from chalicelib.site import Site
from chalicelib.storage.records import Record
from chalicelib.storage.table import Key

_WORDS = frozenset({"comment", "patchSetComments", "reason"})


class _Remains(Expiring):
    """What decides who sees a deleted change's events.

    Without it, deleting a change would show again what making it private, or redacting it, hid.
    """

    change: Change

    @property
    def key(self) -> Key:
        return _remains_key(self.change.number)


def remains_of(site: Site, deleted: Change) -> Record:
    kept = outline(deleted).model_copy(update={"redacted_updates": deleted.redacted_updates})
    return _Remains(change=kept, expires=expiry_from_now(site))


class Viewer:
    def __init__(self, site: Site, caller: Caller) -> None:
        self._site = site
        self._caller = caller
        self._projects: dict[str, Access | None] = {}
        self._refs: dict[tuple[str, str], bool] = {}
        self._changes: dict[int, Change] = {}

    def view(self, events: Sequence[Event]) -> list[Attribute | None]:
        """For each event, its body as the reader may see it, or None."""
        self._load_changes([event for event in events if self._access(event.project)])
        return [self._view(event) for event in events]

    def _view(self, event: Event) -> Attribute | None:
        if (access := self._access(event.project)) is None:
            return None
        seen = [self._sees(access, subject) for subject in event.subjects]
        if all(seen):
            return self._without_redacted_words(event)
        if event.type == BATCH_REF_UPDATED and any(seen):
            moves = zip(event.body["refUpdates"], seen, strict=True)
            return event.body | {"refUpdates": [move for move, visible in moves if visible]}
        return None

    def _without_redacted_words(self, event: Event) -> Attribute:
        changes = (self._current(each.change) for each in event.subjects if each.change)
        is_redacted = any(event.update in change.redacted_updates for change in changes)
        if not is_redacted or _WORDS.isdisjoint(event.body):
            return event.body
        rest = {name: value for name, value in event.body.items() if name not in _WORDS}
        # Consumers match their triggers against `comment`, and count on its being there.
        return rest | ({"comment": ""} if "comment" in event.body else {}) | {"redacted": True}

    def _current(self, change: Change) -> Change:
        return self._changes.get(change.number, change)

    def _sees(self, access: Access, subject: Subject) -> bool:
        place = (access.project.name, subject.ref)
        if place not in self._refs:
            self._refs[place] = can_read_ref(access, subject.ref)
        if subject.change is None or not self._refs[place]:
            return self._refs[place]
        return ChangeAccess(self._current(subject.change), access).visible

    def _access(self, name: str) -> Access | None:
        if name not in self._projects:
            project = load_project(self._site, name)
            access = Access(self._site, project, self._caller) if project else None
            self._projects[name] = access if access and access.sees_project else None
        return self._projects[name]

    def _load_changes(self, events: Sequence[Event]) -> None:
        numbers = {s.change.number for event in events for s in event.subjects if s.change}
        self._changes |= load_changes(self._site, numbers - self._changes.keys())
        gone = map(_remains_key, numbers - self._changes.keys())
        for remains in self._site.db.get_many(_Remains, gone).values():
            self._changes[remains.change.number] = remains.change


def _remains_key(number: int) -> Key:
    return Key("EVENTS-DELETED", str(number))
