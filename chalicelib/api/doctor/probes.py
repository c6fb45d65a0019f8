"""Endpoints that show what the gateway, the bucket and the stream really do."""

import hashlib

from chalicelib.accounts.caller import Capability
from chalicelib.api.table import routes
from chalicelib.clock import MINUTE
from chalicelib.rest.call import Call
from chalicelib.rest.wire import Info, Input, Reply, created
from chalicelib.upkeep.doctor import Checkup, git_version, start_checkup

_OURS = "Stijl's own, for `stijl doctor`."
_BLOB = "checkup/probe"


class EchoInfo(Info):
    segment: str
    body_sha256: str
    base_url: str


class CheckupInput(Input):
    blob_size: int = 0


class CheckupInfo(Info):
    id: str
    git_version: str
    upload_url: str
    download_url: str


class CheckupProgressInfo(Info):
    passed_stream: bool
    passed_worker: bool


@routes.post("/stijl/echo/{segment}", "Echo Request", differs=_OURS)
def echo(call: Call, segment: str, body: bytes) -> EchoInfo:
    call.caller.require(Capability.MAINTAIN_SERVER)
    digest = hashlib.sha256(body).hexdigest()
    return EchoInfo(segment=segment, body_sha256=digest, base_url=call.site.base_url)


@routes.post("/stijl/checkups", "Start Checkup", differs=_OURS)
def post_checkup(call: Call, body: CheckupInput) -> Reply[CheckupInfo]:
    site = call.site
    checkup = start_checkup(site, actor=call.caller)
    size = min(max(body.blob_size, 0), 1024)
    return created(
        CheckupInfo(
            id=checkup.id,
            git_version=git_version(site),
            upload_url=site.absolute(site.bucket.upload_url(_BLOB, size, 5 * MINUTE)),
            download_url=site.absolute(site.bucket.download_url(_BLOB, 5 * MINUTE)),
        )
    )


@routes.get("/stijl/checkups/{checkup_id}", "Get Checkup Progress", differs=_OURS)
def get_checkup(call: Call, checkup_id: str) -> CheckupProgressInfo:
    call.caller.require(Capability.MAINTAIN_SERVER)
    checkup = Checkup(id=checkup_id)
    return CheckupProgressInfo(
        passed_stream=checkup.passed_stream(call.site),
        passed_worker=checkup.passed_worker(call.site),
    )
