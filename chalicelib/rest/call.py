"""What an endpoint is handed."""

from dataclasses import dataclass

from chalicelib.accounts.caller import Caller
from chalicelib.accounts.sessions import Session
from chalicelib.rest.http import Request
from chalicelib.site import Site


@dataclass(slots=True)
class Call:
    request: Request
    site: Site
    caller: Caller
    session: Session | None = None
    """If the caller came by cookie or `access_token`. A write by cookie needs its XSRF token."""
