"""Whether the caller may make each of the ref updates of a direct push."""

from collections.abc import Container, Sequence
from functools import cached_property
from typing import NamedTuple

import pygit2

from chalicelib.changes.reach.reachability import can_read_object
from chalicelib.changes.requirements.config_checks import check_config_commit
from chalicelib.changes.revisions.namesakes import changes_holding
from chalicelib.changes.upload.options import PushOptions
from chalicelib.changes.upload.rejection import Rejected
from chalicelib.changes.upload.validation import CommitRules
from chalicelib.errors import BadRequest, Conflict, Forbidden
from chalicelib.git.ancestry import commit_graph
from chalicelib.git.commits import Person
from chalicelib.git.refs import (
    HEADS,
    META_CONFIG,
    TAGS,
    ZERO,
    Ref,
    list_refs,
    short_branch_name,
)
from chalicelib.git.transfer.receive_pack import Command
from chalicelib.projects.access import Access
from chalicelib.projects.permissions import Permission
from chalicelib.projects.policy import policy_of
from chalicelib.projects.readable_refs import readable_refs
from chalicelib.projects.ref_names import is_reserved, is_usable_ref_name, require_no_clash

_SIGNATURES = (b"-----BEGIN PGP SIGNATURE-----", b"-----BEGIN SSH SIGNATURE-----")


class RefUpdate(NamedTuple):
    command: Command
    old: Ref | None
    gained: dict[str, tuple[str, ...]]
    """The commits that may close changes, parents first."""


class RefChecker:
    """Judges commands in turn, each as if those that it accepted before had been carried out."""

    def __init__(self, access: Access, commands: Sequence[Command], options: PushOptions) -> None:
        self._access = access
        self._options = options
        self._refs = {ref.name: ref for ref in list_refs(access.site, access.project.name)}
        self._names = set(self._refs)
        self._repo = repo = access.repository
        branches = (
            ref.target
            for ref in self._refs.values()
            if ref.name.startswith(HEADS) and access.can(Permission.READ, ref.name)
        )
        tips = repo.commits_among(repo.peel(c.new) or c.new for c in commands if c.new != ZERO)
        self._unchecked = commit_graph(repo, tips, branches)
        """What the push brings that no branch has."""

    def accept(self, command: Command) -> RefUpdate:
        name, new = command.ref, command.new
        _check_name(name)
        # To whoever cannot see it, a ref is missing, until they show that they could create it.
        old = self._refs.get(name) if self._is_readable(name) else None
        if new == ZERO:
            self._access.require(Permission.DELETE, name)
            _check_unmoved(command, old)
            self._names.discard(name)
            return RefUpdate(command, old, {})
        if not self._repo.existing([new]):
            raise BadRequest(f"missing object {new}")
        if name.startswith(HEADS) and not self._repo.is_commit(new):
            raise BadRequest("a branch must point at a commit")
        commit = self._repo.peel(new) or new
        if not self._repo.is_commit(commit):
            raise BadRequest("a ref must lead to a commit")
        brought = self._brought_by(commit)
        if old:
            self._check_update(name, old, new)
        else:
            self._check_create(name, new, brings_commits=bool(brought))
        _check_unmoved(command, old)
        if name == META_CONFIG:
            check_config_commit(self._access, new)
        is_tag = commit != new
        gained = commit_graph(self._repo, [new], [old.target]) if old and not is_tag else brought
        self._check_commits(name, [each for each in brought if each in gained])
        for each in brought:
            del self._unchecked[each]
        self._names.add(name)
        return RefUpdate(command, old, {} if is_tag else gained)

    def _is_readable(self, name: str) -> bool:
        return name in self._refs and (
            self._access.can(Permission.READ, name) or name in self._readable_names
        )

    @cached_property
    def _readable_names(self) -> set[str]:
        return {ref.name for ref in readable_refs(self._access)}

    @cached_property
    def _untagged(self) -> Container[str]:
        """What the push brings that no tag has either, as far as the caller sees."""
        tags = (self._refs.get(name) for name in self._readable_names if name.startswith(TAGS))
        return commit_graph(self._repo, self._unchecked, (tag.final_target for tag in tags if tag))

    def _brought_by(self, tip: str) -> dict[str, tuple[str, ...]]:
        reached, waiting = set(), [tip]
        while waiting:
            commit = waiting.pop()
            if commit in self._unchecked and commit not in reached:
                reached.add(commit)
                waiting += self._unchecked[commit]
        return {c: ps for c, ps in self._unchecked.items() if c in reached} if reached else {}

    def _check_update(self, name: str, old: Ref, new: str) -> None:
        access, repo = self._access, self._repo
        commits = repo.is_commit(old.target) and repo.is_commit(new)
        forward = commits and repo.is_ancestor(old.target, new)
        try:
            access.require(Permission.PUSH, name, force=not forward)
        except Forbidden as refusal:
            if not (forward and name.startswith(HEADS)):
                raise
            review = f"git push origin HEAD:refs/for/{short_branch_name(name)}"
            raise Forbidden(f"{refusal}\nTo push for review instead, run\n  {review}") from None
        self._check_tagger(name, new)

    def _check_create(self, name: str, new: str, *, brings_commits: bool) -> None:
        access, repo = self._access, self._repo
        tag, commit = repo.find(new), repo.peel(new) or new
        if not isinstance(tag, pygit2.Tag):
            access.require(Permission.CREATE, name)
        elif any(marker in tag.read_raw() for marker in _SIGNATURES):
            access.require(Permission.CREATE_SIGNED_TAG, name)
        else:
            access.require(Permission.CREATE_TAG, name)
        self._check_tagger(name, new)
        # Creating a ref is no way around review: commits that are new to the project need `push`.
        if brings_commits and not (
            access.can(Permission.PUSH, self._judged_as(name)) or can_read_object(access, commit)
        ):
            raise Forbidden(f"not permitted: {Permission.PUSH} on {name}, which new commits need")
        if name in self._refs:
            raise Conflict(f"cannot create {name}: the name is taken")
        require_no_clash(access, name, self._names)

    def _judged_as(self, name: str) -> str:
        is_imported_tag = self._options.importing and name.startswith(TAGS)
        return self._access.project.head if is_imported_tag else name

    def _check_tagger(self, name: str, new: str) -> None:
        tag = self._repo.find(new)
        if isinstance(tag, pygit2.Tag) and tag.tagger:
            account = self._access.caller.signed_in()
            if not account.has_email(Person.of(tag.tagger).email):
                self._access.require(Permission.FORGE_COMMITTER, name)

    def _check_commits(self, name: str, commits: Sequence[str]) -> None:
        access = self._access
        rules = CommitRules(access, self._judged_as(name))
        if self._options.skip_validation:
            if policy_of(access.site, access.project).use_signed_off_by:
                raise BadRequest("requireSignedOffBy prevents option skip-validation")
            if not rules.may_skip:
                raise Forbidden(f"not permitted: skip validation on {name}")
            return
        if rules.may_forge_people:
            commits = [commit for commit in commits if len(self._unchecked[commit]) > 1]
        for commit in map(self._repo.commit, commits):
            try:
                rules.check(commit)
            except Rejected:
                # A patch set or a tag was checked when it came, against its sender's rights.
                tagged_before = name.startswith(TAGS) and commit.id not in self._untagged
                if not (tagged_before or changes_holding(access, commit)):
                    raise


def _check_name(name: str) -> None:
    if not is_usable_ref_name(name):
        raise BadRequest("not valid ref")
    if is_reserved(name):
        raise BadRequest(f"cannot push to {name}; for review, push to refs/for/<branch>")


def _check_unmoved(command: Command, old: Ref | None) -> None:
    if old is None and command.new == ZERO:
        raise Conflict(f"The ref {command.ref} doesn't exist")
    if (old.target if old else ZERO) != command.old:
        raise Conflict("the ref moved since it was fetched; fetch and try again")
