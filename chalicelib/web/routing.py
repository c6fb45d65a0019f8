"""Which function answers a page's address, or a form."""

import re
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from chalicelib.errors import NotFound
from chalicelib.rest.call import Call
from chalicelib.rest.http import Response, decoded
from chalicelib.web.forms import Form

NUMBER = "[1-9][0-9]{0,8}"

PageFunction = TypeVar("PageFunction", bound=Callable[..., Response])
Outcome = Response | str | None
"""An answer, the path to go on to, or None to return to the page that held the form."""
FormFunction = TypeVar("FormFunction", bound=Callable[[Form], Outcome])


class _Page(NamedTuple):
    pattern: re.Pattern[str]
    function: Callable[..., Response]


class _Action(NamedTuple):
    function: Callable[[Form], Outcome]
    anonymous: bool


_pages: list[_Page] = []
_actions: dict[str, _Action] = {}


def page(pattern: str) -> Callable[[PageFunction], PageFunction]:
    """The pattern matches the encoded path. The function takes `call` and its groups, decoded."""

    def register(function: PageFunction) -> PageFunction:
        _pages.append(_Page(re.compile(f"(?:{pattern})/?"), function))
        return function

    return register


def action(name: str, *, anonymous: bool = False) -> Callable[[FormFunction], FormFunction]:
    """Answers the form of that name. Unless `anonymous`, it needs a session and its XSRF token."""

    def register(function: FormFunction) -> FormFunction:
        _actions[name] = _Action(function, anonymous)
        return function

    return register


def show_page(call: Call) -> Response:
    for pattern, function in _pages:
        if found := pattern.fullmatch(call.request.path):
            parts = {name: decoded(text) for name, text in found.groupdict().items() if text}
            return function(call, **parts)
    raise NotFound(call.request.path)


def run_action(name: str, form: Form) -> Outcome:
    if name not in _actions:
        raise NotFound(name)
    if not _actions[name].anonymous:
        form.require_session()
    return _actions[name].function(form)
