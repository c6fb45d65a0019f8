"""The operators of submit requirements."""

import re
from collections.abc import Callable, Iterator
from itertools import product

import pygit2
from pygit2.enums import FileMode

from chalicelib.accounts.model import load_account
from chalicelib.changes.operators import content
from chalicelib.changes.operators.candidate import Candidate, Needs, paths_of
from chalicelib.changes.operators.common import COMMON_OPERATORS
from chalicelib.changes.operators.compile import Operator, QueryScope, table
from chalicelib.changes.operators.conditions import ALWAYS, NEVER, Check, Condition
from chalicelib.changes.operators.labels import Score
from chalicelib.errors import BadRequest
from chalicelib.git.diff.auto_merge import base_tree
from chalicelib.git.diff.file_changes import changed_files
from chalicelib.git.repository import open_repository
from chalicelib.query.values import pattern
from chalicelib.regex import compile_regex
from chalicelib.text import decode_text

_DISTINCT = re.compile(
    r"\[([^\]]+)\](?:[,&]value=(MAX|MIN|[+-]?[0-9]{1,9}))?[,&]count>([0-9]{1,9})"
)
_SUBMODULE = re.compile(r"submodule-update(?:[,&]base=([0-9]{1,3}))?", re.IGNORECASE)
_WITH_DIFF = "',withDiffContaining='"


def _email(addresses: Callable[[Candidate], list[str]]) -> Operator:
    def build(scope: QueryScope, value: str) -> Condition:
        matches = pattern(value)
        return Check(lambda candidate: any(map(matches, addresses(candidate))), (), Needs.PATCH_SET)

    return build


def _uploader_address(candidate: Candidate) -> list[str]:
    account = load_account(candidate.site, candidate.change.uploader)
    return [account.email] if account and account.email else []


def _distinct_voters(scope: QueryScope, value: str) -> Condition:
    if not (found := _DISTINCT.fullmatch(value)):
        raise BadRequest("expected [LABEL,LABEL],value=VOTE,count>N, where value is optional")
    scores = [Score(name.strip().lower(), "=", found[2] or "ANY") for name in found[1].split(",")]
    threshold = int(found[3])

    def test(candidate: Candidate) -> bool:
        voters = {
            vote.account
            for score in scores
            for vote in score.votes(candidate)
            if score.accepts(candidate, vote.value)
        }
        return len(voters) > threshold

    return Check(test)


def _submodule_update(scope: QueryScope, value: str) -> Condition:
    if not (found := _SUBMODULE.fullmatch(value)):
        raise BadRequest("not supported here; for submodules, write has:submodule-update[,base=N]")
    parent = int(found[1] or 0)

    def test(candidate: Candidate) -> bool:
        change = candidate.change
        if parent > len(change.parents):
            return False
        if parent and len(change.parents) > 1:
            repo, commit = open_repository(scope.site, change.project), candidate.commit()
            files = changed_files(repo, base_tree(repo, commit, parent), commit.tree)
        else:
            files = candidate.files()
        links = (FileMode.COMMIT in (file.old_mode, file.new_mode) for file in files)
        return any(links) or ".gitmodules" in paths_of(files)

    return Check(test, needs=Needs.FILES)


def _file(scope: QueryScope, value: str) -> Condition:
    names, with_diff, text = value.partition(_WITH_DIFF)
    if not with_diff:
        return content.file(scope, value)
    if not (names.startswith("'") and text.endswith("'")):
        raise BadRequest("expected 'FILES',withDiffContaining='TEXT'")
    in_path, in_line = _finder(names[1:]), _finder(text[:-1])

    def test(candidate: Candidate) -> bool:
        if not any(map(in_path, candidate.paths())):
            return False
        return any(map(in_line, _edits(candidate, in_path)))

    return Check(test, needs=Needs.FILES | Needs.GIT)


def _finder(value: str) -> Callable[[str], bool]:
    value = value.replace("\\'", "'")
    return compile_regex(value).occurs_in if value.startswith("^") else lambda text: value in text


def _edits(candidate: Candidate, in_path: Callable[[str], bool]) -> Iterator[str]:
    """Each line that was added or removed, and each run of such lines as one text."""
    repo, commit = open_repository(candidate.site, candidate.change.project), candidate.commit()
    trees = (base_tree(repo, commit), commit.tree)
    old, new = (repo.objects[each].peel(pygit2.Tree) for each in trees)
    diff = old.diff_to_tree(new, context_lines=0)
    diff.find_similar()
    for position, delta in enumerate(diff.deltas):
        paths = (decode_text(side.raw_path) for side in (delta.old_file, delta.new_file))
        if any(map(in_path, paths)) and (patch := diff[position]):
            for hunk, sign in product(patch.hunks, "+-"):
                edited = (line.raw_content for line in hunk.lines if line.origin == sign)
                if lines := [decode_text(line).rstrip("\r\n") for line in edited]:
                    yield from lines
                    yield "\n".join(lines)


REQUIREMENT_OPERATORS = COMMON_OPERATORS | table(
    {
        "is:true": ALWAYS,
        "is:false": NEVER,
        "authoremail": _email(lambda candidate: [candidate.commit().author.email]),
        "committeremail": _email(lambda candidate: [candidate.commit().committer.email]),
        "uploaderemail": _email(_uploader_address),
        "distinctvoters": _distinct_voters,
        "has": _submodule_update,
        "file f": _file,
    }
)
