"""The files of a revision: lists, content, diffs, blame and reviewed flags."""

from itertools import islice

from chalicelib.api.diff_info import DiffInfo, DiffParams, diff_info
from chalicelib.api.file_output import content_response, download_name, zip_response
from chalicelib.api.git_info import FileInfo, file_infos
from chalicelib.api.table import routes
from chalicelib.changes.access import ChangeAccess, find_patch_set
from chalicelib.changes.files.comparison import Comparison, Version, commit_of
from chalicelib.changes.files.content import blame_base, file_content
from chalicelib.changes.files.reviewed import reviewed_paths, set_reviewed
from chalicelib.changes.model import PatchSet
from chalicelib.errors import BadRequest, NotFound
from chalicelib.git.blame import blame
from chalicelib.git.diff.file_diffs import NO_DIFF
from chalicelib.git.trees import all_paths
from chalicelib.rest.call import Call
from chalicelib.rest.http import Response
from chalicelib.rest.wire import Info, Params, Reply, created, named

_FILES = "/changes/{change}/revisions/{version}/files/"
_REVIEWED = "/changes/{change}/revisions/{revision}/files/{path}/reviewed"
_MAX_SUGGESTED_PATHS = 20


class BaseParams(Params):
    base: str | None = None
    parent: int = named("parent", default=0, ge=0)

    def comparison(self, change: ChangeAccess, version: Version) -> Comparison:
        site = change.site
        base = find_patch_set(site, change.change, self.base) if self.base else None
        return Comparison(site, change.change.project, version, base=base, parent=self.parent)


class FilesParams(BaseParams):
    reviewed: bool = False
    q: str | None = None


class RevisionDiffParams(BaseParams, DiffParams):
    pass


class ContentParams(Params):
    parent: int = 0


class BlameParams(Params):
    base: bool = named("base", "b", default=False)


class RangeInfo(Info):
    start: int
    end: int


class BlameInfo(Info):
    author: str
    id: str
    time: int
    commit_msg: str
    ranges: list[RangeInfo]


@routes.get(
    _FILES,
    "List Files",
    differs="A path that is not UTF-8 is quoted; a file over 5 MiB is listed as binary.",
)
def list_files(
    change: ChangeAccess, version: Version, params: FilesParams
) -> Reply[dict[str, FileInfo]] | list[str]:
    if sum(map(bool, (params.base, params.parent, params.reviewed, params.q is not None))) > 1:
        raise BadRequest("cannot combine base, parent, reviewed, query")
    if params.reviewed:
        return reviewed_paths(change, version) if isinstance(version, PatchSet) else []
    if params.q is not None:
        paths = all_paths(change.repository, commit_of(version).id)
        return list(islice((path for path in paths if params.q in path), _MAX_SUGGESTED_PATHS))
    # Buildbot reads only one line of this, and does not ask for compact JSON.
    return Reply(file_infos(params.comparison(change, version).files), one_line=True)


@routes.get(_FILES + "{path}/content", "Get Content")
def get_content(
    call: Call, change: ChangeAccess, version: Version, path: str, params: ContentParams
) -> Response:
    repo = change.repository
    return content_response(
        call.request, file_content(repo, commit_of(version), path, params.parent)
    )


@routes.get(
    _FILES + "{path}/download", "Download Content", differs="Always a zip: no type counts as safe."
)
def download_content(
    change: ChangeAccess, version: Version, path: str, params: ContentParams
) -> Response:
    repo, commit = change.repository, commit_of(version)
    file = file_content(repo, commit, path, params.parent)
    old = f"old{params.parent}" if len(commit.parents) > 1 else "old"
    return zip_response(download_name(path, old if params.parent > 0 else "new"), file.data, commit)


@routes.get(
    _FILES + "{path}/diff", "Get Diff", differs="`context` takes effect. Intraline edits are words."
)
def get_diff(
    change: ChangeAccess, version: Version, path: str, params: RevisionDiffParams
) -> DiffInfo:
    comparison = params.comparison(change, version)
    try:
        diff = comparison.diff(path, params.options)
    except NotFound:
        # Clients ask for the path of any comment, which may be in neither version.
        diff = NO_DIFF
    return diff_info(diff, params.options)


@routes.get(_FILES + "{path}/blame", "Get Blame")
def get_blame(
    change: ChangeAccess, version: Version, path: str, params: BlameParams
) -> list[BlameInfo]:
    repo, shown = change.repository, commit_of(version)
    blamed = blame_base(repo, shown, path) if params.base else blame(repo, shown.id, path)
    return [
        BlameInfo(
            author=commit.author.name,
            id=commit.id,
            time=commit.committer.time,
            commit_msg=commit.message,
            ranges=[RangeInfo(start=start, end=end) for start, end in ranges],
        )
        for commit, ranges in blamed
    ]


@routes.put(_REVIEWED, "Set Reviewed")
def put_reviewed(change: ChangeAccess, revision: PatchSet, path: str) -> Reply[str]:
    return created("", new=set_reviewed(change, revision, path, on=True))


@routes.delete(_REVIEWED, "Delete Reviewed")
def delete_reviewed(change: ChangeAccess, revision: PatchSet, path: str) -> None:
    set_reviewed(change, revision, path, on=False)
