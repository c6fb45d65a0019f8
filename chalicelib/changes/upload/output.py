"""What git prints after a push for review. Clients read these lines, so they follow Gerrit's."""

from collections.abc import Iterator, Sequence

from chalicelib.accounts.model import load_accounts
from chalicelib.changes.model import Change
from chalicelib.changes.upload.uploader import Uploaded
from chalicelib.changes.urls import change_url
from chalicelib.git.commits import Commit
from chalicelib.git.repository import open_repository
from chalicelib.site import Site

_MAX_SUBJECT_LENGTH = 80


def describe_uploads(site: Site, uploads: Sequence[Uploaded]) -> list[str]:
    if not uploads:
        return []
    warnings = [line for upload in uploads if (line := _same_tree_warning(site, upload))]
    lines = [line for upload in uploads for line in _describe(site, upload)]
    return [*warnings, *_success(*lines)]


def describe_edit(site: Site, change: Change, commit: Commit) -> list[str]:
    return _success(f"{_headline(site, change, commit.subject)} [EDIT]")


def _success(*lines: str) -> list[str]:
    return ["", "SUCCESS", "", *lines, ""]


def _headline(site: Site, change: Change, subject: str) -> str:
    if len(subject) > _MAX_SUBJECT_LENGTH:
        subject = subject[: _MAX_SUBJECT_LENGTH - 3] + "..."
    return f"  {change_url(site.base_url, change)} {subject}"


def _describe(site: Site, upload: Uploaded) -> Iterator[str]:
    change = upload.change
    marks = {
        "DRAFT": change.draft,
        "PRIVATE": change.private,
        "WIP": change.work_in_progress,
        "NEW": upload.prior is None,
    }
    suffix = "".join(f" [{mark}]" for mark, applies in marks.items() if applies)
    yield _headline(site, change, change.subject) + suffix
    if upload.outdated:
        accounts = load_accounts(site, (vote.account for vote in upload.outdated))
        yield from ("", "The following approvals got outdated and were removed:")
        for vote in upload.outdated:
            voter = accounts[vote.account].label if vote.account in accounts else vote.account
            yield f"* {vote.label}{vote.value:+d} by {voter}"
        yield ""


def _same_tree_warning(site: Site, upload: Uploaded) -> str | None:
    if upload.prior is None:
        return None
    old, new = open_repository(site, upload.change.project).commit(upload.prior), upload.commit
    if old.tree != new.tree:
        return None
    differences = {
        "author changed": (old.author.name, old.author.email)
        != (new.author.name, new.author.email),
        "message updated": old.message != new.message,
        "was rebased": old.parents != new.parents,
    }
    if found := [text for text, differs in differences.items() if differs]:
        return f"warning: commit {new.id[:7]}: no files changed, {', '.join(found)}"
    return f"warning: no changes between prior commit {old.id[:7]} and new commit {new.id[:7]}"
