"""Fills templates."""

import shlex
import time
from functools import cache, cached_property
from pathlib import Path
from urllib.parse import quote, urlsplit

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from chalicelib.accounts.model import load_account
from chalicelib.accounts.preferences import GeneralPreferences, preferences_of
from chalicelib.clock import DAY, HOUR, MINUTE, SECOND, Instant
from chalicelib.git.refs import short_branch_name
from chalicelib.rest.call import Call
from chalicelib.rest.http import Response, redirect
from chalicelib.web import links, prose
from chalicelib.web.assets import asset_path

_SECURITY_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self' data:; connect-src 'self'; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
}


class View:
    """What every template knows, as `view`."""

    def __init__(self, call: Call, *, path: str | None = None) -> None:
        """`path` is the page's own address, where that is not the one requested."""
        self._call = call
        self._path = path or ("/" if call.request.writes else None)
        self.me = call.caller.account
        self.xsrf = call.session.xsrf_token if call.session else ""
        self.base_url = call.site.base_url
        self.prefix = urlsplit(self.base_url).path

    @cached_property
    def preferences(self) -> GeneralPreferences:
        if self.me is None:
            return GeneralPreferences()
        return preferences_of(self._call.site, GeneralPreferences, self.me.id)

    def url(self, path: str) -> str:
        return self.prefix + path

    def here(self, **changed: object) -> str:
        return self._path or links.current(self._call.request, changed)

    def git_url(self, project: str) -> str:
        return self.base_url + ("/a/" if self.me else "/") + quote(project)

    def name(self, account_id: int | None) -> str:
        if account_id is None:
            return "Stijl"
        account = load_account(self._call.site, account_id)
        return (account.display_name or account.label) if account else "Deleted account"

    def handle(self, account_id: int) -> str:
        """What stands for the account in a query."""
        account = load_account(self._call.site, account_id)
        return (account and account.username) or str(account_id)

    def when(self, instant: Instant) -> Markup:
        moment = time.gmtime(instant // SECOND)
        age = self._call.site.now() - instant
        if 0 <= age < MINUTE:
            text = "just now"
        elif 0 <= age < HOUR:
            text = f"{age // MINUTE} min ago"
        elif 0 <= age < DAY:
            text = f"{age // HOUR} h ago"
        else:
            text = f"{moment.tm_mday} " + time.strftime(
                "%b" if 0 <= age < 300 * DAY else "%b %Y", moment
            )
        exact = time.strftime("%Y-%m-%d %H:%M:%S", moment)
        return Markup('<time datetime="{0}Z" title="{0} UTC">{1}</time>').format(exact, text)


def render(
    call: Call, template: str, *, status: int = 200, view: View | None = None, **values: object
) -> Response:
    text = _environment().get_template(template).render(view=view or View(call), **values)
    body = text.encode(errors="replace")
    return Response(status, body, "text/html; charset=UTF-8", {**_SECURITY_HEADERS})


def go_to(call: Call, path: str) -> Response:
    """A redirect. The pages' script gets 204 instead, and then goes to the `Location` itself."""
    if is_scripted(call):
        return Response(204, headers={"Location": call.site.base_url + path})
    return redirect(call.site.base_url + path, 303 if call.request.writes else 302)


def is_scripted(call: Call) -> bool:
    return call.request.headers.get("x-requested-with") == "fetch"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _initials(label: str) -> str:
    return "".join(word[:1] for word in label.split("-"))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals.update(links=links, asset_path=asset_path)
    environment.filters.update(
        markdown=prose.markdown,
        linked=prose.linked,
        counted=_counted,
        initials=_initials,
        branch=short_branch_name,
        shell=shlex.quote,
    )
    return environment
