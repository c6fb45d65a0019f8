"""Edits a change's topic, hashtags, custom values and flags. The caller checks the permission.

`quiet` leaves out the change message, as a push does. The update that creates a change has neither
messages nor happenings for its attributes.
"""

import re
from collections.abc import Iterable, Mapping

from chalicelib.changes.activity import (
    AnyHappening,
    CustomValuesChanged,
    HashtagsChanged,
    PrivateStateChanged,
    TopicChanged,
    WipStateChanged,
)
from chalicelib.changes.messages import generated_tag, titled
from chalicelib.changes.update import ChangeUpdate
from chalicelib.errors import BadRequest
from chalicelib.text import check_line

MAX_TOPIC_LENGTH = 250
MAX_HASHTAGS = 50
MAX_HASHTAG_LENGTH = 200
MAX_CUSTOM_VALUES = 100
MAX_CUSTOM_KEY_LENGTH = 100
MAX_CUSTOM_VALUE_LENGTH = 1_000
MAX_CUSTOM_TOTAL_LENGTH = 8_000

_HASHTAG_LEADER = re.compile(r"^[\s#]+")


def set_topic(update: ChangeUpdate, topic: str | None, *, quiet: bool = False) -> None:
    """An empty topic removes it."""
    old, new = update.change.topic, (topic or "").strip() or None
    if new == old:
        return
    if new is None:
        message = f"Topic {old} removed"
    else:
        check_line("a topic", new, MAX_TOPIC_LENGTH)
        if '"' in new:
            raise BadRequest("topic can't contain quotation marks")
        message = f"Topic changed from {old} to {new}" if old else f"Topic set to {new}"
    update.change.topic = new
    _record(update, TopicChanged(old_topic=old), message, "setTopic", quiet=quiet)


def change_hashtags(
    update: ChangeUpdate,
    add: Iterable[str] = (),
    remove: Iterable[str] = (),
    *,
    quiet: bool = False,
) -> None:
    old = set(update.change.hashtags)
    new = (old | _clean_hashtags(add)) - _clean_hashtags(remove)
    if new == old:
        return
    if len(new) > MAX_HASHTAGS:
        raise BadRequest(f"a change can have at most {MAX_HASHTAGS} hashtags")
    update.change.hashtags = sorted(new)
    added, removed = tuple(sorted(new - old)), tuple(sorted(old - new))
    message = "\n".join(
        f"Hashtag{'s' * (len(tags) > 1)} {verb}: {', '.join(tags)}"
        for verb, tags in (("added", added), ("removed", removed))
        if tags
    )
    _record(
        update, HashtagsChanged(added=added, removed=removed), message, "setHashtag", quiet=quiet
    )


def set_custom_values(
    update: ChangeUpdate, add: Mapping[str, str], remove: Iterable[str] = ()
) -> None:
    """A key that is both removed and added ends up added."""
    for key, value in add.items():
        check_line("a custom key", key, MAX_CUSTOM_KEY_LENGTH)
        check_line("a custom value", value, MAX_CUSTOM_VALUE_LENGTH)
        if not key or "=" in key:
            raise BadRequest("custom keys may not be empty or contain an equals sign")
    old, unwanted = update.change.custom_values, set(remove)
    new = {key: value for key, value in old.items() if key not in unwanted} | dict(add)
    if new == old:
        return
    if len(new) > MAX_CUSTOM_VALUES:
        raise BadRequest(f"a change can have at most {MAX_CUSTOM_VALUES} custom keyed values")
    if sum(len(key) + len(value) for key, value in new.items()) > MAX_CUSTOM_TOTAL_LENGTH:
        raise BadRequest(
            f"a change's custom keyed values can have at most {MAX_CUSTOM_TOTAL_LENGTH} "
            "characters in all"
        )
    update.change.custom_values = dict(sorted(new.items()))
    if not update.creates_change:
        added = {key: value for key, value in new.items() if old.get(key) != value}
        update.happened(CustomValuesChanged(added=added, removed=tuple(sorted(old.keys() - new))))


def set_work_in_progress(
    update: ChangeUpdate, value: bool, message: str | None = None, *, quiet: bool = False
) -> None:
    change = update.change
    if change.work_in_progress == value:
        return
    change.work_in_progress = value
    change.review_started = not value or (change.review_started and not update.creates_change)
    title = "Set Work In Progress" if value else "Set Ready For Review"
    tag = "setWorkInProgress" if value else "setReadyForReview"
    _record(update, WipStateChanged(), titled(title, message), tag, quiet=quiet)


def set_private(
    update: ChangeUpdate, value: bool, message: str | None = None, *, quiet: bool = False
) -> None:
    change = update.change
    if change.private == value:
        return
    if value and not change.is_open:
        raise BadRequest(f"cannot set {change.status.lower()} change to private")
    change.private = value
    title, tag = ("Set private", "setPrivate") if value else ("Unset private", "unsetPrivate")
    _record(update, PrivateStateChanged(), titled(title, message), tag, quiet=quiet)


def _record(
    update: ChangeUpdate, happening: AnyHappening, message: str, tag: str, *, quiet: bool
) -> None:
    if update.creates_change:
        return
    update.happened(happening)
    if not quiet:
        update.say(message, tag=generated_tag(tag))


def _clean_hashtags(tags: Iterable[str]) -> set[str]:
    cleaned = {_HASHTAG_LEADER.sub("", tag).rstrip() for tag in tags} - {""}
    for tag in cleaned:
        check_line("a hashtag", tag, MAX_HASHTAG_LENGTH)
        if "," in tag:
            raise BadRequest("hashtags may not contain commas")
    return cleaned
