"""Commits straight to a branch."""

from pydantic import Field

from chalicelib.api.file_input import file_mode, from_base64
from chalicelib.api.git_info import CommitInfo, commit_info
from chalicelib.api.table import routes
from chalicelib.changes.files.magic import parent_subjects
from chalicelib.changes.rewrite.branch_commit import FileOperation, commit_to_branch
from chalicelib.errors import BadRequest
from chalicelib.projects.access import Access
from chalicelib.projects.branches import Branch
from chalicelib.rest.wire import Input


class FileChangeInput(Input):
    content: str | None = None
    file_mode: int = 0
    delete: bool = False
    rename_from: str | None = None

    def operation(self, path: str) -> FileOperation:
        if (self.content is not None) + self.delete + bool(self.rename_from) != 1:
            raise BadRequest(f"{path} needs exactly one of content, delete and rename_from")
        if self.file_mode and self.content is None:
            raise BadRequest(f"{path} can have a file_mode only with content")
        content = None if self.content is None else from_base64("content", self.content)
        return FileOperation(content, file_mode(self.file_mode), self.rename_from)


class CreateCommitInput(Input):
    commit_message: str = ""
    base_revision: str | None = None
    files: dict[str, FileChangeInput] = Field(default_factory=dict)


@routes.post(
    "/projects/{project}/branches/{branch}/commit",
    "Create Commit",
    differs="The object size limit applies. `delete` also takes a folder. "
    "A missing file, or a commit that changes nothing, gets 409.",
)
def post_commit(project: Access, branch: Branch, body: CreateCommitInput) -> CommitInfo:
    files = {path: each.operation(path) for path, each in body.files.items()}
    commit = commit_to_branch(
        project, branch, body.commit_message, files, expected_tip=body.base_revision
    )
    return commit_info(commit, parent_subjects(project.repository, commit))
