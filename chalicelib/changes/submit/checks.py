"""What stands between a set of changes and its submission, short of a merge conflict."""

from collections.abc import Container, Iterator, Mapping, Sequence

from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.model import Change, Status
from chalicelib.changes.requirements.evaluation import submit_blockers
from chalicelib.changes.submit.together import BranchSet, on_no_branch
from chalicelib.errors import Conflict, Forbidden
from chalicelib.git.refs import META_CONFIG, short_branch_name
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
        project = branch_set.members[0].change.project
        submitted = {m.change.commit for m in members if m.change.project == project}
        problems |= {change.number: why for change, why in _branch_problems(branch_set, submitted)}
    if problems:
        raise refusal(len(members), problems)


def _why_not_ready(member: ChangeAccess, *, requirements: bool) -> str:
    change = member.change
    if not change.is_open:
        return f"Change {change.number} is {change.status.lower()}"
    if change.draft:
        return f"Change {change.number} is a draft; publish it first"
    if not requirements:
        return ""
    if change.work_in_progress:
        return f"Change {change.number} is marked work in progress"
    return "; ".join(submit_blockers(member))


def _branch_problems(
    branch_set: BranchSet, submitted: Container[str]
) -> Iterator[tuple[Change, str]]:
    first = branch_set.members[0]
    branch = first.change.branch
    if branch_set.ref is None and branch not in (first.project_access.project.head, META_CONFIG):
        yield first.change, f'destination branch "{branch}" not found.'
        return
    repo = open_repository(first.site, first.change.project)
    if branch_set.ref and not repo.is_commit(branch_set.ref.target):
        yield first.change, f"{branch} does not point at a commit"
        return
    yield from list(_missing_dependencies(branch_set, submitted)) or _implicit_merges(branch_set)


def _missing_dependencies(
    branch_set: BranchSet, submitted: Container[str]
) -> Iterator[tuple[Change, str]]:
    """`submitted` holds the commits that the submission puts on any branch of the project."""
    first = branch_set.members[0]
    picking = first.policy.submit_type is SubmitType.CHERRY_PICK
    rewrites = branch_set.ref is not None and branch_set.rewrites
    extra = branch_set.graph.keys() - {member.change.commit for member in branch_set.members}
    unreviewed: set[str] = set()
    for commit, parents in on_no_branch(first.site, first.change.project, extra).items():
        if commit not in submitted or not unreviewed.isdisjoint(parents):
            unreviewed.add(commit)
    for member in branch_set.members:
        parents = member.change.parents
        if rewrites and picking and len(parents) == 1:
            continue
        for parent in filter(extra.__contains__, parents):
            owner = branch_set.owners.get(parent)
            if owner and parent == parents[0]:
                # A patch set stays outdated even if a tag or another branch holds it.
                missing = not (rewrites and not picking and owner.status is Status.MERGED)
            else:
                missing = parent in unreviewed
            if missing:
                yield member.change, _missing_dependency(member, parent, owner)


def _implicit_merges(branch_set: BranchSet) -> Iterator[tuple[Change, str]]:
    """The push checks this too, but a change may have been moved or rebased since."""
    policy, members = branch_set.members[0].policy, branch_set.members
    never_merges = policy.submit_type in (SubmitType.CHERRY_PICK, SubmitType.REBASE_ALWAYS)
    if never_merges or branch_set.ref is None or not policy.reject_implicit_merges:
        return
    foreign = branch_set.graph.keys() - branch_set.owners.keys()
    for commit, parents in branch_set.graph.items():
        if parents and foreign.issuperset(parents):
            foreign.add(commit)
    covered = {parent for member in members for parent in member.change.parents}
    for change in (member.change for member in members):
        if change.commit in foreign and change.commit not in covered:
            problem = "It builds on another branch, and the project rejects implicit merges."
            yield change, f"{problem} Rebase it onto {short_branch_name(change.branch)}."


def _missing_dependency(member: ChangeAccess, parent: str, owner: Change | None) -> str:
    start = f"Commit {member.change.commit} depends on commit {parent}"
    if owner is None or not ChangeAccess(owner, member.project_access).visible:
        return f"{start} which cannot be merged. Is its change on another branch, or deleted?"
    if owner.status is Status.ABANDONED:
        return f"{start} of change {owner.number}, which is abandoned."
    if owner.commit == parent:
        return f"{start} of change {owner.number} which cannot be merged."
    return (
        f"{start}, which is an outdated patch set of change {owner.number}. "
        f"The latest patch set is {owner.patch_set}."
    )
