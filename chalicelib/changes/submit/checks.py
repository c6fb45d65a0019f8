"""What stands between a set of changes and its submission, short of a merge conflict."""

from collections.abc import Iterator, Mapping, Sequence

from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.model import Change, Status
from chalicelib.changes.requirements.evaluation import submit_blockers
from chalicelib.changes.submit.together import BranchSet
from chalicelib.errors import Conflict, Forbidden
from chalicelib.git.ancestry import commit_graph
from chalicelib.git.refs import HEADS, META_CONFIG, TAGS, list_refs
from chalicelib.git.repository import open_repository
from chalicelib.projects.permissions import Permission, for_review
from chalicelib.projects.policy import SubmitType


def refusal(total: int, problems: Mapping[int, str]) -> Conflict:
    lines = (f"Change {number}: {problem}" for number, problem in problems.items())
    heading = f"Failed to submit {total} change{'s' * (total > 1)} due to the following problems:"
    return Conflict("\n".join([heading, *lines]))


def check_permissions(
    access: ChangeAccess, members: Sequence[ChangeAccess], *, by_push: bool
) -> None:
    number = access.change.number
    if not all(member.visible for member in members):
        raise Forbidden(f"A change to be submitted with {number} is not visible")
    for member in members:
        if by_push:
            member.project_access.require(Permission.SUBMIT, for_review(member.change.branch))
        elif not member.can(Permission.SUBMIT):
            problem = f"Insufficient permission to submit change {member.change.number}"
            raise refusal(len(members), {member.change.number: problem})


def check_ready(sets: Sequence[BranchSet], *, requirements: bool) -> None:
    members = [member for branch_set in sets for member in branch_set.members]
    problems = {
        member.change.number: problem
        for member in members
        if (problem := _why_not_ready(member, requirements=requirements))
    }
    for branch_set in sets if not problems else ():
        problems |= {change.number: problem for change, problem in _branch_problems(branch_set)}
    if problems:
        raise refusal(len(members), problems)


def _why_not_ready(member: ChangeAccess, *, requirements: bool) -> str:
    change = member.change
    if not change.is_open:
        return f"Change {change.number} is {change.status.lower()}"
    if change.draft:
        return f"Change {change.number} is a draft; publish it first"
    if change.work_in_progress:
        return f"Change {change.number} is marked work in progress"
    return "; ".join(submit_blockers(member)) if requirements else ""


def _branch_problems(branch_set: BranchSet) -> Iterator[tuple[Change, str]]:
    first = branch_set.members[0]
    branch, strategy = first.change.branch, first.policy.submit_type
    if branch_set.ref is None and branch not in (first.project_access.project.head, META_CONFIG):
        yield first.change, f'destination branch "{branch}" not found.'
        return
    repo = open_repository(first.site, first.change.project)
    if branch_set.ref and not repo.is_commit(branch_set.ref.target):
        yield first.change, f"{branch} does not point at a commit"
        return
    unreviewed = _unreviewed_commits(branch_set)
    rebasing = strategy in (SubmitType.REBASE_IF_NECESSARY, SubmitType.REBASE_ALWAYS)
    # With a merge commit among them, commits may land as they are, and all below them too.
    linear = branch_set.ref is not None and all(
        len(member.change.parents) == 1 for member in branch_set.members
    )
    if linear and strategy is SubmitType.CHERRY_PICK:
        return
    for member in branch_set.members:
        for parent in member.change.parents:
            owner = branch_set.owners.get(parent)
            landed = owner is not None and owner.status is Status.MERGED
            if parent in unreviewed and not (linear and rebasing and landed):
                yield member.change, _missing_dependency(member, parent, owner)


def _unreviewed_commits(branch_set: BranchSet) -> set[str]:
    """What the members would bring along that is neither one of them nor on a branch or tag."""
    first = branch_set.members[0]
    site, project = first.site, first.change.project
    extra = branch_set.graph.keys() - {member.change.commit for member in branch_set.members}
    if not extra:
        return set()
    refs = [ref for prefix in (HEADS, TAGS) for ref in list_refs(site, project, prefix)]
    accepted = (ref.final_target for ref in refs)
    return extra & commit_graph(open_repository(site, project), extra, accepted).keys()


def _missing_dependency(member: ChangeAccess, parent: str, owner: Change | None) -> str:
    start = f"Commit {member.change.commit} depends on commit {parent}"
    if owner is None or not ChangeAccess(owner, member.project_access).visible:
        return f"{start} which cannot be merged. Is its change on another branch, or deleted?"
    if owner.commit == parent:
        return f"{start} of change {owner.number} which cannot be merged."
    return (
        f"{start}, which is an outdated patch set of change {owner.number}. "
        f"The latest patch set is {owner.patch_set}."
    )
