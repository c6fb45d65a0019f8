"""Takes a push in, and gives its commands to the code for their kind of ref."""

import re
import secrets

from chalicelib import logs
from chalicelib.changes.upload.direct import push_directly
from chalicelib.changes.upload.for_review import is_for_review, push_for_review
from chalicelib.changes.upload.intake import admit_objects
from chalicelib.changes.upload.options import (
    PushOptions,
    options_for_direct_push,
    options_for_review,
)
from chalicelib.changes.upload.rejection import reject
from chalicelib.errors import BadRequest, Forbidden, Refusal
from chalicelib.git.transfer.receive_pack import PushReport, PushRequest
from chalicelib.projects.access import Access

_MAX_TRACE_ID_LENGTH = 200
_UNDECODED = re.compile("[\udc80-\udcff]")


def receive_push(access: Access, request: PushRequest) -> PushReport:
    access.caller.signed_in()
    report = PushReport()
    try:
        if not access.is_writable:
            raise Forbidden("project state does not permit write")
        options = _options_of(request)
        if options.deadline:
            access.site.deadline.shorten(options.deadline, "Client Provided Deadline Exceeded")
        with logs.traced(_start_trace(options, report)):
            _receive(access, request, options, report)
    except Refusal as refusal:
        refs = [command.ref for command in request.commands]
        reject(report, refs, access.site.in_context(refusal))
    return report


def _options_of(request: PushRequest) -> PushOptions:
    commands = request.commands
    if any(map(_UNDECODED.search, [*request.options, *(command.ref for command in commands)])):
        raise BadRequest("ref names and push options must be UTF-8")
    if len({command.ref for command in commands}) < len(commands):
        raise BadRequest("duplicate request: a ref is named twice")
    if not any(map(is_for_review, commands)):
        return options_for_direct_push(request.options)
    if not all(map(is_for_review, commands)):
        raise BadRequest("cannot combine normal pushes and magic pushes")
    if len(commands) > 1:
        raise BadRequest("duplicate request: push for review to one branch at a time")
    return options_for_review(commands[0].ref.partition("%")[2], request.options)


def _start_trace(options: PushOptions, report: PushReport) -> str | None:
    if options.trace is None:
        return None
    trace = options.trace[:_MAX_TRACE_ID_LENGTH] or secrets.token_hex(8)
    report.messages.append(f"TRACE_ID: {trace}")
    return trace


def _receive(
    access: Access, request: PushRequest, options: PushOptions, report: PushReport
) -> None:
    repo, first = access.repository, request.commands[0]
    unseen = set() if first.new in repo.objects else {first.new}
    try:
        admit_objects(access, request)
    except BadRequest as refusal:
        report.unpack_error = str(refusal)
        return
    if is_for_review(first):
        push_for_review(access, first, options, report, unseen)
    else:
        push_directly(
            access, request.commands, options, report, atomic="atomic" in request.capabilities
        )
    logs.info("push", refs=len(request.commands), refused=len(report.rejected))
