"""Finds a change for a caller, and says what they may do with it."""

import re
from dataclasses import dataclass
from functools import partial

from chalicelib.accounts.caller import Caller
from chalicelib.changes.change_id import CHANGE_ID
from chalicelib.changes.model import Change, PatchSet
from chalicelib.changes.reading import (
    changes_on_branch,
    load_changes,
    load_patch_set,
    load_patch_sets,
    numbers_with_id,
)
from chalicelib.errors import Conflict, Forbidden, NotFound
from chalicelib.git.refs import full_branch_name
from chalicelib.git.repository import Repository
from chalicelib.projects.access import Access
from chalicelib.projects.labels import Label
from chalicelib.projects.model import load_project
from chalicelib.projects.permissions import Permission, for_review
from chalicelib.projects.policy import Policy, policy_of
from chalicelib.site import Site

_NUMBER = re.compile(r"[1-9][0-9]{0,8}")
_COMMIT_PREFIX = re.compile(r"[0-9a-f]{4,40}")


@dataclass(frozen=True)
class ChangeAccess:
    """A change together with its acting user. Actions on a change take one of these."""

    change: Change
    project_access: Access

    @property
    def site(self) -> Site:
        return self.project_access.site

    @property
    def caller(self) -> Caller:
        return self.project_access.caller

    @property
    def repository(self) -> Repository:
        return self.project_access.repository

    @property
    def policy(self) -> Policy:
        return policy_of(self.site, self.project_access.project)

    @property
    def labels(self) -> list[Label]:
        return self.policy.labels_on(self.change.branch)

    @property
    def is_owner(self) -> bool:
        return self.caller.id == self.change.owner

    @property
    def visible(self) -> bool:
        change = self.change
        if not self.project_access.can(Permission.READ, change.branch):
            return False
        if not (change.private or change.draft) or self.is_owner:
            return True
        if self.caller.id in change.reviewers or self.caller.id in change.ccs:
            return True
        return not change.draft and self.can(Permission.VIEW_PRIVATE_CHANGES)

    def can(self, permission: Permission) -> bool:
        """By a rule, or as an owner of the change, of its branch or of the project."""
        project, branch = self.project_access, self.change.branch
        if permission in (Permission.READ, Permission.VIEW_PRIVATE_CHANGES):
            return project.can(permission, branch)
        if self.caller.account is None or not project.is_writable:
            return False
        ruled = partial(project.can, ref=branch, change_owner=self.is_owner)
        on_upload = partial(project.can, ref=for_review(branch))
        match permission:
            case Permission.EDIT_TOPIC_NAME if not self.change.is_open:
                return ruled(permission, force=True)
            case Permission.ABANDON | Permission.EDIT_HASHTAGS | Permission.EDIT_TOPIC_NAME:
                return self.is_owner or ruled(Permission.OWNER) or ruled(permission)
            case Permission.TOGGLE_WIP_STATE:
                return self.is_owner or project.is_owner or ruled(permission)
            case Permission.EDIT_CUSTOM_KEYED_VALUES:
                return self.is_owner or self.caller.is_admin or ruled(permission)
            case Permission.REMOVE_REVIEWER:
                return ruled(Permission.OWNER) or ruled(permission)
            case Permission.DELETE_CHANGES:
                return self.caller.is_admin or ruled(permission)
            case Permission.ADD_PATCH_SET:
                return on_upload(Permission.PUSH) and (self.is_owner or on_upload(permission))
            case Permission.REBASE:
                may = self.is_owner or ruled(Permission.SUBMIT) or ruled(permission)
                return may and self.can(Permission.ADD_PATCH_SET)
            case Permission.REVERT:
                return ruled(permission) and on_upload(Permission.PUSH)
        return ruled(permission)

    def require(self, permission: Permission) -> None:
        self.caller.signed_in()
        if not self.can(permission):
            self.project_access.require_writable()
            raise Forbidden(f"{permission} not permitted")

    def require_open(self) -> None:
        if not self.change.is_open:
            raise Conflict(f"change is {self.change.status.lower()}")

    def votes_allowed(self, label: Label) -> list[int]:
        return self.project_access.votes_allowed(
            label, self.change.branch, change_owner=self.is_owner
        )


def access_to(site: Site, caller: Caller, change: Change) -> ChangeAccess:
    """Whether or not the caller can see the change: ask `visible`."""
    project = load_project(site, change.project)
    if project is None:
        raise NotFound(change.number)
    return ChangeAccess(change, Access(site, project, caller))


def access_change(site: Site, caller: Caller, identifier: str) -> ChangeAccess:
    """The one change that the caller can see by that name, in any of Gerrit's id forms."""
    candidates = (access_to(site, caller, change) for change in _changes_named(site, identifier))
    visible = [access for access in candidates if access.visible]
    if len(visible) > 1:
        raise NotFound(f"multiple changes have the id {identifier}")
    if not visible:
        raise NotFound(identifier)
    return visible[0]


def find_patch_set(site: Site, change: Change, revision: str) -> PatchSet:
    """By `current`, by number, or by the commit's hash or a unique start of it."""
    if revision in ("current", change.commit):
        return load_patch_set(site, change)
    if _NUMBER.fullmatch(revision) and int(revision) <= change.patch_set:
        return load_patch_set(site, change, int(revision))
    if _COMMIT_PREFIX.fullmatch(revision):
        found = [ps for ps in load_patch_sets(site, change) if ps.commit.id.startswith(revision)]
        # A direct push of an old patch set records its commit a second time.
        if len({patch_set.commit.id for patch_set in found}) == 1:
            return found[-1]
    raise NotFound(revision)


def _changes_named(site: Site, identifier: str) -> list[Change]:
    match identifier.split("~"):
        case [number] if _NUMBER.fullmatch(number):
            return list(load_changes(site, [int(number)]).values())
        case [change_id] if CHANGE_ID.fullmatch(change_id):
            return list(load_changes(site, numbers_with_id(site, change_id)).values())
        case [project, number] if _NUMBER.fullmatch(number):
            return [change for change in _changes_named(site, number) if change.project == project]
        case [project, branch, change_id] if CHANGE_ID.fullmatch(change_id):
            found = changes_on_branch(site, project, full_branch_name(branch), [change_id])
            return list(found.values())
    return []
