"""The addresses of pages, as paths below the site."""

from collections.abc import Mapping
from urllib.parse import quote, quote_plus, urlencode

from chalicelib.changes.discussion.comments import PATCH_SET_LEVEL, Comment
from chalicelib.changes.model import Change
from chalicelib.changes.urls import change_url
from chalicelib.rest.http import Request

FORMS = "/stijl/forms/"


def change(head: Change, patch_sets: int | str | None = None, path: str | None = None) -> str:
    """`patch_sets` is a number or a range, such as `1..3`."""
    address = change_url("", head)
    if patch_sets:
        address += f"/{patch_sets}"
    if path:
        # `/COMMIT_MSG` would double the slash, which proxies may collapse.
        address += f"/%2F{quote(path[1:])}" if path.startswith("/") else f"/{quote(path)}"
    return address


def showing(head: Change, comment: Comment) -> str:
    """The page that shows a comment. One on a merge's parent shows only against that parent."""
    if comment.path == PATCH_SET_LEVEL:
        return change(head, comment.patch_set)
    against = f"-{comment.parent}.." if comment.parent else ""
    return change(head, f"{against}{comment.patch_set}", comment.path)


def search(query: str, start: int = 0) -> str:
    return f"/q/{quote_plus(query, safe=':@')}" + (f",{start}" if start else "")


def term(operator: str, value: str) -> str:
    """The search for changes with this value, whatever characters it holds."""
    if not all(character.isalnum() or character in "@._/-" for character in value):
        value = '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'
    return search(f"{operator}:{value}")


def repository(name: str, tab: str | None = None) -> str:
    return f"/admin/repos/{quote(name)}" + (f",{tab}" if tab else "")


def group(uuid: str) -> str:
    return f"/admin/groups/uuid-{quote(uuid, safe='')}"


def sign_in(target: str) -> str:
    return f"/login/?{urlencode({'next': target})}"


def current(request: Request, changed: Mapping[str, object] | None = None) -> str:
    """The requested page, with some parameters changed. None takes one away."""
    parameters = {**request.query, "access_token": None, **(changed or {})}
    query = urlencode({k: v for k, v in parameters.items() if v is not None}, doseq=True)
    return request.path + (f"?{query}" if query else "")


def within_site(target: str) -> str:
    """Whatever `target` holds, a path that stays on the site when put after its base URL."""
    path = quote(target.lstrip("/\\"), safe="/%+:?=&,~@#", errors="replace")
    return "/" if len(path) > 2_000 else f"/{path}"
