"""The Lambda context of a local invocation."""

from dataclasses import dataclass

from chalicelib.lambdas.front_door import Bypass
from chalicelib.site import Runtime


@dataclass(slots=True)
class LocalContext:
    stijl_runtime: Runtime
    stijl_bypass: Bypass | None = None
    """None where API Gateway's limits apply."""
