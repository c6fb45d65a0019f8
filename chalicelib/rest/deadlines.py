"""How long a request may take."""

from chalicelib.clock import Deadline, parse_duration
from chalicelib.errors import BadRequest
from chalicelib.rest.http import Request
from chalicelib.settings import Settings

_LONGEST_SECONDS = 7 * 24 * 3600
"""The operating system cannot wait for a subprocess much longer."""
_SECONDS_TO_ANSWER = 2
"""Kept back from the gateway's timeout, so that the client gets our 408 and not its 504."""


def deadline_for(settings: Settings, request: Request) -> Deadline:
    """The client's deadline replaces the server's, but nothing outlasts the gateway."""
    seconds, cause = settings.deadline_seconds, "Server Deadline Exceeded"
    message = f"{cause}\n\ntimeout={seconds}s"
    if asked := request.headers.get("x-gerrit-deadline"):
        try:
            seconds = min(parse_duration(asked), _LONGEST_SECONDS) or None
        except ValueError as error:
            raise BadRequest(f"Invalid deadline. {error}") from None
        message = f"Client Provided Deadline Exceeded\n\nclient.timeout={asked}"
    if request.payload_limit is not None:
        longest = settings.gateway_timeout_seconds - _SECONDS_TO_ANSWER
        if seconds is None or seconds > longest:
            return Deadline(longest, f"{cause}\n\ngateway.timeout={longest}s")
    return Deadline(seconds, message)
