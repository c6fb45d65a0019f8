"""Checks a project's open changes against a branch."""

from chalicelib.api.changes.describing.changes import change_info, problem_infos
from chalicelib.api.changes.describing.entities import ChangeInfo
from chalicelib.api.table import routes
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.repair.closable import MAX_COMMITS, closable_changes
from chalicelib.changes.repair.consistency import Problem
from chalicelib.errors import BadRequest
from chalicelib.git.refs import full_branch_name
from chalicelib.projects.access import Access
from chalicelib.rest.wire import Info, Input, named


class AutoCloseableChangesCheckInput(Input):
    branch: str = ""
    fix: bool = False
    skip_commits: int = named("skip_commits", default=0, ge=0)
    max_commits: int = named("max_commits", default=MAX_COMMITS, ge=0, le=MAX_COMMITS)


class CheckProjectInput(Input):
    auto_closeable_changes_check: AutoCloseableChangesCheckInput | None = None


class AutoCloseableChangesCheckResult(Info):
    auto_closeable_changes: list[ChangeInfo]


class CheckProjectResultInfo(Info):
    auto_closeable_changes_check_result: AutoCloseableChangesCheckResult


@routes.post("/projects/{project}/check", "Check project consistency")
def check_project(project: Access, body: CheckProjectInput) -> CheckProjectResultInfo:
    check = body.auto_closeable_changes_check
    if check is None or not check.branch:
        raise BadRequest("auto_closeable_changes_check with a branch is required")
    branch = full_branch_name(check.branch)
    infos = []
    for change, commit in closable_changes(
        project, branch, skip=check.skip_commits, most=check.max_commits, fix=check.fix
    ):
        info = change_info(ChangeAccess(change, project))
        problem = (
            f"Commit {commit} is merged into destination ref {branch}, but the change was open"
        )
        outcome = None if change.is_open else "Marked change as merged"
        info.problems = problem_infos([Problem(problem, outcome)])
        infos.append(info)
    result = AutoCloseableChangesCheckResult(auto_closeable_changes=infos)
    return CheckProjectResultInfo(auto_closeable_changes_check_result=result)
