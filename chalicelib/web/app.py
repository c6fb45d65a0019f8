"""Answers a request for a page, or a posted form."""

import importlib
import pkgutil

from chalicelib.errors import (
    Forbidden,
    MethodNotAllowed,
    NotFound,
    Refusal,
    TooManyRequests,
    Unavailable,
    WriteConflict,
)
from chalicelib.rest.call import Call
from chalicelib.rest.http import Response, text_response
from chalicelib.web import links, pages
from chalicelib.web.forms import Form
from chalicelib.web.rendering import go_to, is_scripted, render
from chalicelib.web.routing import run_action, show_page

for _module in pkgutil.iter_modules(pages.__path__):
    importlib.import_module(f"{pages.__name__}.{_module.name}")


def answer(call: Call) -> Response:
    try:
        return _post(call) if call.request.writes else show_page(call)
    except (WriteConflict, Unavailable, TooManyRequests):
        # The pipeline runs the request again, or says when to.
        raise
    except Refusal as refusal:
        return _refused(call, refusal)


def _post(call: Call) -> Response:
    request = call.request
    if request.method != "POST" or not request.path.startswith(links.FORMS):
        raise MethodNotAllowed(f"Not implemented: {request.method} {request.path}")
    form = Form(call)
    outcome = run_action(request.path.removeprefix(links.FORMS), form)
    if isinstance(outcome, Response):
        return outcome
    return go_to(call, outcome or links.within_site(form.text("back")))


def _refused(call: Call, refusal: Refusal) -> Response:
    request = call.request
    if is_scripted(call) or request.path.startswith("/static/"):
        return text_response(str(refusal), refusal.status)
    # What is missing leads to the sign-in page too, so that it looks like what is hidden.
    if isinstance(refusal, Forbidden | NotFound) and not (call.session or request.writes):
        return go_to(call, links.sign_in(links.current(request)))
    status = refusal.status
    return render(call, "refusal.html", status=status, refusal=refusal, posted=request.writes)
