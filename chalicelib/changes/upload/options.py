"""Push options, whether they follow `%` in the ref's name or come through `git push -o`."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar
from urllib.parse import unquote_plus

from chalicelib.changes.activity import NotifyLevel
from chalicelib.changes.messages import checked_message
from chalicelib.clock import parse_duration
from chalicelib.errors import BadRequest

T = TypeVar("T")

_ALIASES = {
    "e": "edit",
    "ias": "ignore-automatic-attention-set-rules",
    "ignore-attention-set": "ignore-automatic-attention-set-rules",
    "l": "label",
    "m": "message",
    "np": "no-publish-comments",
    "r": "reviewer",
    "t": "hashtag",
    "work-in-progress": "wip",
}
_FLAGS = {
    "create-cod-token",
    "edit",
    "ignore-automatic-attention-set-rules",
    "import",
    "merged",
    "no-publish-comments",
    "private",
    "publish-comments",
    "ready",
    "remove-private",
    "skip-validation",
    "submit",
    "wip",
}
_WITH_VALUE = {
    "base",
    "cc",
    "custom-keyed-value",
    "deadline",
    "hashtag",
    "label",
    "message",
    "notedb",
    "notify",
    "notify-bcc",
    "notify-cc",
    "notify-to",
    "push-justification",
    "reviewer",
    "topic",
    "trace",
}
_OF_DIRECT_PUSHES = {"deadline", "import", "push-justification", "skip-validation", "trace"}
_MAX_REASON_LENGTH = 500
_ON, _OFF = ("", "1", "true", "yes", "on"), ("0", "false", "no", "off")
_VOTE = re.compile(r"(.+?)(?:=?([+-][0-9]{1,5}))?")


@dataclass(frozen=True)
class PushOptions:
    topic: str | None = None
    hashtags: Sequence[str] = ()
    custom_values: dict[str, str] = field(default_factory=dict)
    reviewers: Sequence[str] = ()
    ccs: Sequence[str] = ()
    votes: dict[str, int] = field(default_factory=dict)
    message: str | None = None
    private: bool | None = None
    """None, here and in the next two, when the push does not say."""
    work_in_progress: bool | None = None
    publish_comments: bool | None = None
    notify: NotifyLevel | None = None
    notify_to: Sequence[str] = ()
    notify_cc: Sequence[str] = ()
    notify_bcc: Sequence[str] = ()
    automatic_attention: bool = True
    bases: Sequence[str] = ()
    merged: bool = False
    submit: bool = False
    edit: bool = False
    skip_validation: bool = False
    importing: bool = False
    """Commits that only a tag brings are judged as if pushed to the branch that HEAD names."""
    justification: str | None = None
    trace: str | None = None
    """Empty to ask for a trace without naming it."""
    deadline: float | None = None
    """Seconds."""

    def reflog_reason(self, action: str) -> str:
        return ": ".join(filter(None, [action, self.justification]))[:_MAX_REASON_LENGTH]


def options_for_review(in_ref: str, given: Sequence[str]) -> PushOptions:
    """`in_ref` is what follows `%`, and `given` what came through `-o`."""
    options = _parse([*filter(None, in_ref.split(",")), *given])
    if options.skip_validation:
        raise BadRequest('"--skip-validation" option is only supported for direct push')
    if options.justification is not None and not options.submit:
        raise BadRequest("a push for review takes a push justification only with 'submit'")
    if options.merged and options.bases:
        raise BadRequest("cannot use merged with base")
    if options.merged and options.submit:
        raise BadRequest("the options 'merged' and 'submit' are mutually exclusive")
    return options


def options_for_direct_push(given: Sequence[str]) -> PushOptions:
    """Others are ignored: `push.pushOption` sends the same ones with every push."""
    return _parse(option for option in given if option.partition("=")[0] in _OF_DIRECT_PUSHES)


def _parse(options: Iterable[str]) -> PushOptions:
    values: dict[str, list[str]] = {name: [] for name in _WITH_VALUE}
    flags: set[str] = set()
    for option in options:
        spelled, _, value = option.lstrip("-").partition("=")
        name = _ALIASES.get(spelled, spelled)
        if name in _WITH_VALUE:
            values[name].append(value)
        elif name not in _FLAGS:
            raise BadRequest(f'"--{spelled}" is not a valid option')
        elif value.lower() in _ON:
            flags.add(name)
        elif value.lower() in _OFF:
            flags.discard(name)
        else:
            raise BadRequest(f'invalid boolean "{spelled}={value}"')

    def last(name: str) -> str | None:
        return values[name][-1] if values[name] else None

    def either(yes: str, no: str) -> bool | None:
        if {yes, no} <= flags:
            raise BadRequest(f"the options '{yes}' and '{no}' are mutually exclusive")
        return yes in flags if flags & {yes, no} else None

    return PushOptions(
        topic=last("topic"),
        hashtags=values["hashtag"],
        custom_values=dict(map(_custom_value, values["custom-keyed-value"])),
        reviewers=values["reviewer"],
        ccs=values["cc"],
        votes=dict(map(_vote, values["label"])),
        message=checked_message(unquote_plus((last("message") or "").replace("_", " "))) or None,
        private=either("private", "remove-private"),
        work_in_progress=either("wip", "ready"),
        publish_comments=either("publish-comments", "no-publish-comments"),
        notify=_converted("notify", last("notify"), lambda text: NotifyLevel(text.upper())),
        notify_to=values["notify-to"],
        notify_cc=values["notify-cc"],
        notify_bcc=values["notify-bcc"],
        automatic_attention="ignore-automatic-attention-set-rules" not in flags,
        bases=values["base"],
        merged="merged" in flags,
        submit="submit" in flags,
        edit="edit" in flags,
        skip_validation="skip-validation" in flags,
        importing="import" in flags,
        justification=last("push-justification"),
        trace=last("trace"),
        deadline=_converted("deadline", last("deadline"), parse_duration),
    )


def _converted(name: str, text: str | None, convert: Callable[[str], T]) -> T | None:
    try:
        return None if text is None else convert(text)
    except ValueError:
        raise BadRequest(f'"{text}" is not a valid value for "--{name}"') from None


def _vote(text: str) -> tuple[str, int]:
    """`Label+2`, `Label-1`, `Label` for +1, or `-Label` for 0."""
    if text.startswith("-"):
        return text[1:], 0
    found = _VOTE.fullmatch(text)
    if found is None:
        raise BadRequest('"--label" needs a label, such as Code-Review+1')
    return found[1], int(found[2] or 1)


def _custom_value(text: str) -> tuple[str, str]:
    key, colon, value = text.partition(":")
    if not colon:
        raise BadRequest("the value for 'custom-keyed-value' must be given as '<key>:<value>'")
    return key.strip(), value.strip()
