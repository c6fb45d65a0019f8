"""The checks that a commit must pass to be uploaded or pushed."""

import re
from functools import cached_property

from chalicelib.accounts.identity import person_for, server_person
from chalicelib.changes.change_id import CHANGE_ID, change_id_footers
from chalicelib.changes.requirements.config_checks import check_config_commit
from chalicelib.changes.upload.rejection import Rejected
from chalicelib.git.commits import Commit, Person
from chalicelib.git.refs import META_CONFIG
from chalicelib.projects.access import Access
from chalicelib.projects.permissions import Permission, for_review
from chalicelib.projects.policy import policy_of
from chalicelib.text import utf8_length

MAX_COMMIT_MESSAGE_BYTES = 128 * 1024
_MAX_IDENTITY_LENGTH = 1_000
_FORGING = (Permission.FORGE_AUTHOR, Permission.FORGE_COMMITTER, Permission.FORGE_SERVER)


class CommitRules:
    """Whose commits, and which kind, the caller may bring to one ref."""

    def __init__(self, access: Access, ref: str) -> None:
        self._access = access
        self._ref = ref
        self._account = access.caller.signed_in()

    @cached_property
    def _held(self) -> set[Permission]:
        held = {each for each in _FORGING if self._access.can(each, self._ref)}
        if self._access.can(Permission.PUSH_MERGE, for_review(self._ref)):
            held.add(Permission.PUSH_MERGE)
        return held

    @property
    def may_skip(self) -> bool:
        """What `skip-validation` needs."""
        return self._held == {*_FORGING, Permission.PUSH_MERGE}

    @property
    def may_forge_people(self) -> bool:
        """Then only a merge can fail the check."""
        return self._held >= {Permission.FORGE_AUTHOR, Permission.FORGE_COMMITTER}

    def check(self, commit: Commit) -> None:
        held = self._held
        if len(commit.parents) > 1:
            if Permission.PUSH_MERGE not in held:
                raise _refused(commit, "you are not allowed to upload merges")
            server = server_person(self._access.site)
            as_server = (commit.author.name, commit.author.email) == (server.name, server.email)
            if as_server and Permission.FORGE_SERVER not in held:
                raise _refused(commit, f"a merge by the server needs {Permission.FORGE_SERVER}")
        self._check_person(commit, "author", commit.author, Permission.FORGE_AUTHOR)
        self._check_person(commit, "committer", commit.committer, Permission.FORGE_COMMITTER)
        if Permission.FORGE_COMMITTER not in held:
            self._check_signed_off(commit)

    def _check_person(self, commit: Commit, role: str, person: Person, forge: Permission) -> None:
        account = self._account
        if forge in self._held or account.has_email(person.email):
            return
        if person.email == person_for(self._access.site, account).email:
            # What the server's commits name an account that has no address.
            return
        registered = ["The following addresses are currently registered:", *account.emails]
        raise _refused(
            commit,
            f"invalid {role}",
            f"email address {person.email} is not registered in your account, "
            f"and you lack 'forge {role}' permission.",
            *(registered if account.emails else ["You have not registered any email addresses."]),
        )

    def _check_signed_off(self, commit: Commit) -> None:
        if not policy_of(self._access.site, self._access.project).use_signed_off_by:
            return
        signers = {
            address.lower()
            for key, value in commit.footers
            if key.lower() == "signed-off-by"
            for address in re.findall(r"[^\s<>]+", value)
        }
        people = (commit.author.email, commit.committer.email, *self._account.emails)
        if signers.isdisjoint(email.lower() for email in people):
            raise _refused(commit, "not Signed-off-by author/committer/uploader in message footer")


def check_reviewable(access: Access, branch: str, commit: Commit, *, merged: bool = False) -> None:
    """Its size, its Change-Id, and any configuration in it. A `merged` one may lack the id."""
    if branch == META_CONFIG and not merged:
        check_config_commit(access, commit.id)
    if utf8_length(commit.message) > MAX_COMMIT_MESSAGE_BYTES:
        raise _refused(commit, f"a message can take at most {MAX_COMMIT_MESSAGE_BYTES} bytes")
    if any(len(p.name + p.email) > _MAX_IDENTITY_LENGTH for p in (commit.author, commit.committer)):
        raise _refused(
            commit, f"a name and address can have at most {_MAX_IDENTITY_LENGTH} characters"
        )
    match change_id_footers(commit):
        case []:
            if not merged:
                _check_without_change_id(access, commit)
        case [change_id]:
            if not CHANGE_ID.fullmatch(change_id) or not change_id.strip("I0"):
                problem = "invalid Change-Id line format in message footer"
                raise _refused(commit, problem, *_hook_advice(access))
        case several:
            raise _refused(
                commit,
                "multiple Change-Id lines in message footer",
                "",
                "Hint: the following Change-Ids were found:",
                *(f"* {each}" for each in several),
            )


def _check_without_change_id(access: Access, commit: Commit) -> None:
    if commit.subject.startswith("Change-Id:"):
        raise _refused(commit, "missing subject; Change-Id must be in message footer")
    if "\nChange-Id:" in commit.message:
        raise _refused(
            commit,
            "Change-Id must be in message footer",
            "",
            "Hint: run",
            "  git commit --amend",
            "and move the Change-Id line into a last paragraph of its own",
        )
    if policy_of(access.site, access.project).require_change_id:
        raise _refused(commit, "missing Change-Id in message footer", *_hook_advice(access))


def _hook_advice(access: Access) -> list[str]:
    url = f"{access.site.base_url}/tools/hooks/commit-msg"
    return [
        "",
        "Hint: to automatically insert a Change-Id, install the hook:",
        f'  f="$(git rev-parse --git-path hooks)/commit-msg"; '
        f'curl --create-dirs -fsSo "$f" {url} && chmod +x "$f"',
        "and then amend the commit:",
        "  git commit --amend --no-edit",
        "Finally, push your changes again",
    ]


def _refused(commit: Commit, problem: str, *advice: str) -> Rejected:
    return Rejected(f"commit {commit.id[:7]}: {problem}", *advice)
