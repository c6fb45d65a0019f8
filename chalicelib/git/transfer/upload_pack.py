"""Serves fetches: the caller decides what may be asked for, and git builds the pack."""

import io
import os
import tempfile
from collections.abc import Sequence
from typing import IO

from chalicelib.errors import BadRequest
from chalicelib.git.packs import MEBIBYTE, Pack, total_size
from chalicelib.git.process import GitFailed, run_git
from chalicelib.git.reach import Reach
from chalicelib.git.refs import TAGS, Ref
from chalicelib.git.repository import Repository, open_repository
from chalicelib.git.transfer import pack_urls
from chalicelib.git.transfer.fetch_request import FetchRequest
from chalicelib.site import Site

_UPLOAD_PACK = (
    *("-c", "uploadpack.allowAnySHA1InWant=true", "-c", "uploadpack.allowFilter=true"),
    *("upload-pack", "--stateless-rpc", "."),
)


def send_pack(site: Site, project: str, request: FetchRequest, refs: Sequence[Ref]) -> IO[bytes]:
    """Answers a fetch whose ids were checked. `refs` serve tag following and `deepen-not`."""
    limit = site.payload_limit
    asked = request.asks_for_urls(site.bucket.url_scheme or site.base_url.partition(":")[0])
    takes_urls = asked or (limit is not None and request.takes_urls_unasked)
    digest = None
    if takes_urls and request.starts_afresh:
        digest = pack_urls.digest_of(project, request, refs, asked=asked)
        if ready := pack_urls.recall(site, digest):
            return io.BytesIO(ready.encode(site, request))
    repo = open_repository(site, project)
    _write_refs(repo, request, refs)
    if digest and request.wants_all_history:
        # The caller may read the wants, and so any pack that holds only what they lead to.
        reach = Reach(repo, request.ids("want"))
        if reach.shared and (asked or total_size(reach.shared) > (limit or 0)):
            top_up = _top_up(request, refs, reach)
            return _by_url(repo, request, _run(repo, top_up), reach.shared, digest)
    if limit is not None and takes_urls and not request.wants_all_history:
        # Deepening is often too large for an answer, and a thin pack would then be made again.
        request = request.without("thin-pack")
    answer = _run(repo, request)
    size = os.fstat(answer.fileno()).st_size
    if limit is None or size <= limit:
        return answer
    if not takes_urls:
        answer.close()
        raise BadRequest(
            f"this fetch takes {size / MEBIBYTE:.1f} MB, and one answer holds at most "
            f"{limit / MEBIBYTE:.1f} MB. Use git 2.28 or later with `-c protocol.version=2`, which "
            "downloads packs by URL, or fetch through `stijl serve --aws`, which has no limit"
        )
    if "thin-pack" in request.arguments and not request.starts_afresh:
        # Completing a thin pack changes its hash, which git checks for a pack that it downloads.
        answer.close()
        answer = _run(repo, request.without("thin-pack"))
    return _by_url(repo, request, answer, [], digest)


def _top_up(request: FetchRequest, refs: Sequence[Ref], reach: Reach) -> FetchRequest:
    """The request for what the shared packs leave out."""
    wants = request.ids("want")
    if "include-tag" in request.arguments:
        # Git follows tags only into the pack that it builds itself.
        tags = {ref.target: ref.peeled for ref in refs if ref.peeled and ref.name.startswith(TAGS)}
        outside = reach.outside_shared(tags.values())
        wants |= {tag for tag, peeled in tags.items() if peeled not in outside}
    haves = [f"have {tip}" for pack in reach.shared for tip in pack.tips]
    rest = request.without("want", "have", "done", "thin-pack")
    return rest.plus([*(f"want {want}" for want in sorted(wants)), *haves, "done"])


def _by_url(
    repo: Repository,
    request: FetchRequest,
    answer: IO[bytes],
    shared: Sequence[Pack],
    digest: str | None,
) -> IO[bytes]:
    with answer:
        prepared = pack_urls.prepare(repo, answer, shared, digest)
    return io.BytesIO(prepared.encode(repo.site, request))


def _write_refs(repo: Repository, request: FetchRequest, refs: Sequence[Ref]) -> None:
    lines = ["# pack-refs with: peeled fully-peeled "]
    for ref in refs:
        lines += [f"{ref.target} {ref.name}", *([f"^{ref.peeled}"] if ref.peeled else [])]
    if request.values("shallow"):
        # Git deepens only from commits that a ref leads to, and patch sets are not among `refs`.
        wants = repo.commits_among(request.ids("want"))
        lines += [f"{want} refs/changes/wanted/{want}" for want in wants]
    (repo.path / "packed-refs").write_bytes("".join(f"{line}\n" for line in lines).encode())


def _run(repo: Repository, request: FetchRequest) -> IO[bytes]:
    """The file has no name, so it outlives the workspace until it is closed."""
    answer = tempfile.TemporaryFile(dir=repo.path)  # noqa: SIM115
    protocol = {"GIT_PROTOCOL": f"version={request.version}"}
    try:
        stdin = request.encode()
        run_git(
            repo.site, repo.path, _UPLOAD_PACK, stdin=stdin, stdout=answer, environment=protocol
        )
    except GitFailed as error:
        answer.close()
        raise BadRequest(" ".join(str(error).split())[:1000]) from error
    answer.seek(0)
    return answer
