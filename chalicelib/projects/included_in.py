"""The branches and tags that contain a commit."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from chalicelib.errors import BadRequest
from chalicelib.git.ancestry import tips_containing
from chalicelib.git.refs import HEADS, TAGS, Ref
from chalicelib.projects.access import Access
from chalicelib.projects.readable_refs import readable_refs

MAX_COMMITS = 100


class IncludedIn(NamedTuple):
    """Short names, sorted."""

    branches: list[str]
    tags: list[str]


def included_in(access: Access, commit_id: str) -> IncludedIn:
    """Only refs that the caller may read. The caller has checked that they may see the commit."""
    tips = {ref.name: ref.final_target for ref in readable_refs(access)}
    repo = access.repository
    containing = tips_containing(repo, commit_id, tips.values())

    def under(prefix: str) -> list[str]:
        names = (name for name, tip in tips.items() if tip in containing)
        return [name.removeprefix(prefix) for name in names if name.startswith(prefix)]

    return IncludedIn(under(HEADS), under(TAGS))


def refs_containing(
    access: Access, commit_ids: Collection[str], refs: Iterable[Ref]
) -> dict[str, list[str]]:
    """By commit, those of the refs that contain it. The caller may read them all."""
    if len(commit_ids) > MAX_COMMITS:
        raise BadRequest(f"at most {MAX_COMMITS} commits can be looked for at once")
    tips = {ref.name: ref.final_target for ref in refs}
    repo = access.repository
    found = {}
    for commit_id in sorted(repo.commits_among(map(str.lower, commit_ids))):
        access.site.deadline.check()
        if containing := tips_containing(repo, commit_id, tips.values()):
            found[commit_id] = [name for name, tip in tips.items() if tip in containing]
    return found
