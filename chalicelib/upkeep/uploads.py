"""Takes a large pack in parts, and has the worker check it."""

import tempfile
from contextlib import suppress

from chalicelib.accounts.model import load_account
from chalicelib.changes.reach.reachability import Readable
from chalicelib.errors import (
    BadRequest,
    DeadlineExceeded,
    Forbidden,
    NotFound,
    TooLarge,
    WriteConflict,
)
from chalicelib.git import pack_cache
from chalicelib.git.packs import MEBIBYTE, list_packs
from chalicelib.git.process import DiskFull
from chalicelib.git.quarantine import check_pack
from chalicelib.git.repository import OBJECT_ID
from chalicelib.git.uploads import Upload, UploadState, list_uploads, upload_key
from chalicelib.projects.access import Access, access_project, caller_for
from chalicelib.projects.permissions import Permission
from chalicelib.site import Site
from chalicelib.storage.bucket import NoSuchBlob
from chalicelib.storage.jobs import Task, schedule, schedule_once
from chalicelib.storage.transaction import Transaction
from chalicelib.upkeep.retirement import keep_for_grace_period

_PUSHING = (Permission.PUSH, Permission.CREATE, Permission.CREATE_TAG)
_MIN_PART_BYTES = 4 * MEBIBYTE
_MAX_PARTS = 1_000
_MAX_UPLOADS_PER_USER = 5
_MAX_TIPS = 2_000


class CheckUpload(Task):
    kind = "check-upload"

    project: str
    account: int
    checksum: str

    @property
    def name(self) -> str:
        return f"{self.account}/{self.checksum}/{self.project}"


def find_upload(access: Access, checksum: str) -> Upload:
    """Each user has uploads of their own, so nobody can name another's."""
    site, account = access.site, access.caller.signed_in().id
    upload = site.db.get(Upload, upload_key(access.project.name, account, checksum))
    if upload is None or not upload.is_current(site.now()):
        raise NotFound(checksum)
    return upload


def advance_upload(access: Access, checksum: str, size: int) -> tuple[Upload, list[int]]:
    """Starts or resumes an upload, and names the missing parts. With none, the check starts."""
    site = access.site
    upload = _resumed_or_new(access, checksum, size)
    missing = _missing_parts(site, upload) if upload.state is UploadState.RECEIVING else []
    if not missing and upload.state is not UploadState.READY:
        task = CheckUpload(project=upload.project, account=upload.account, checksum=checksum)
        with site.transaction(upload.account) as tx:
            if upload.state is UploadState.RECEIVING:
                upload.state = UploadState.CHECKING
                tx.save(upload)
                # A job of that name may still be finishing with an upload that this one replaced.
                schedule(tx, task)
            else:
                # The worker may have given up.
                schedule_once(site.db, tx, task)
    return upload, missing


def check_upload(site: Site, task: CheckUpload) -> None:
    upload = site.db.get(Upload, upload_key(task.project, task.account, task.checksum))
    if upload is None or upload.state is not UploadState.CHECKING:
        return
    try:
        _check(site, upload)
        upload.state = UploadState.READY
    except (BadRequest, NotFound, TooLarge, DeadlineExceeded, DiskFull) as refusal:
        site.deadline.lift()
        upload.state, upload.error = UploadState.REFUSED, str(refusal)[:2_000]
    # On a conflict the upload was replaced, and its pack is left as garbage.
    with suppress(WriteConflict), site.transaction(None) as tx:
        tx.save(upload)
    site.db.each(site.bucket.delete, map(upload.part_key, upload.parts))


def remove_upload(tx: Transaction, upload: Upload) -> None:
    tx.delete(upload)
    if upload.pack:
        keep_for_grace_period(tx, upload.pack)


def _resumed_or_new(access: Access, checksum: str, size: int) -> Upload:
    site, project, account = access.site, access.project.name, access.caller.signed_in().id
    if not any(map(access.can_on_some_ref, _PUSHING)):
        raise Forbidden(f"not permitted: push to {project}")
    if not OBJECT_ID.fullmatch(checksum):
        raise BadRequest("an upload is named by the 40 hex digits that end its pack")
    uploads = {upload.checksum: upload for upload in list_uploads(site, project, account)}
    earlier = uploads.pop(checksum, None)
    usable = earlier and earlier.state is not UploadState.REFUSED and earlier.is_current(site.now())
    if earlier and usable and earlier.size == size:
        return earlier
    pack_cache.require_fit(site, list_packs(site, project), size)
    upload = Upload(
        project=project,
        account=account,
        checksum=checksum,
        size=size,
        part_size=max(_MIN_PART_BYTES, size // _MAX_PARTS + 1),
        created=site.now(),
    )
    newest_first = sorted(uploads.values(), key=lambda other: -other.created)
    with site.transaction(account) as tx:
        for replaced in filter(None, [earlier, *newest_first[_MAX_UPLOADS_PER_USER - 1 :]]):
            remove_upload(tx, replaced)
        tx.save(upload)
    return upload


def _missing_parts(site: Site, upload: Upload) -> list[int]:
    stored = {blob.key: blob.size for blob in site.bucket.list(upload.parts_prefix)}
    return [n for n in upload.parts if stored.get(upload.part_key(n)) != upload.size_of_part(n)]


def _check(site: Site, upload: Upload) -> None:
    caller = caller_for(site, load_account(site, upload.account))
    readable = Readable(access_project(site, caller, upload.project))
    repo = readable.repo
    part = repo.path / "part"
    with pack_cache.reporting_full_disk(), tempfile.TemporaryFile(dir=repo.path) as whole:
        for number in upload.parts:
            try:
                site.bucket.download(upload.part_key(number), part)
            except NoSuchBlob:
                raise BadRequest(f"truncated pack: part {number} is missing") from None
            if part.stat().st_size != upload.size_of_part(number):
                raise BadRequest(f"corrupt pack: part {number} has the wrong size")
            whole.write(part.read_bytes())
        whole.seek(0)
        received = check_pack(repo, whole, readable)
    if received:
        repo.store(received.pack)
        upload.pack, upload.tips = received.pack, tuple(received.tips[:_MAX_TIPS])
