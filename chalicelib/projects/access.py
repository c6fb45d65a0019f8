"""What a caller may do in a project. Every permission check goes through here."""

from functools import cached_property, partial

from chalicelib.accounts.caller import DEFAULT_QUERY_LIMIT, Caller, Capability
from chalicelib.accounts.model import Account
from chalicelib.errors import Conflict, Forbidden, NotFound
from chalicelib.git.refs import HEADS, META_CONFIG, TAGS
from chalicelib.git.repository import Repository, open_repository
from chalicelib.groups.membership import is_member
from chalicelib.groups.model import CHANGE_OWNER, PROJECT_OWNERS
from chalicelib.projects.config.reading import config_of
from chalicelib.projects.labels import Label
from chalicelib.projects.model import ALL_PROJECTS, Project, ProjectState, lineage, load_project
from chalicelib.projects.permissions import LABEL, LABEL_AS, QUERY_LIMIT, REMOVE_LABEL, Permission
from chalicelib.projects.rules.model import CAPABILITIES, Action, Grant, Rule
from chalicelib.projects.rules.patterns import ALL_REFS, RefPattern, person_of, ref_pattern
from chalicelib.projects.rules.ruleset import Membership, Ruleset
from chalicelib.site import NoSite, Site
from chalicelib.storage.records import Scope

_READING = (Permission.READ, Permission.VIEW_PRIVATE_CHANGES)
_IMPLIED = {
    Capability.MAINTAIN_SERVER: Capability.RUN_GC,
    Capability.MODIFY_ACCOUNT: Capability.VIEW_SECONDARY_EMAILS,
}


class Access:
    """Cheap to make: the rules are compiled once, and shared between requests."""

    def __init__(self, site: Site, project: Project, caller: Caller) -> None:
        self.site = site
        self.project = project
        self.caller = caller
        self._readings: dict[tuple[Permission, str], bool] = {}

    @property
    def repository(self) -> Repository:
        """Opened on first use. It holds every object, whatever the caller may read."""
        return open_repository(self.site, self.project.name)

    @cached_property
    def sees_project(self) -> bool:
        """Whether the caller may read any ref. A hidden project shows only to its owners."""
        if self.is_owner:
            return True
        return self.project.state is not ProjectState.HIDDEN and self._anywhere(Permission.READ)

    @cached_property
    def is_owner(self) -> bool:
        """Whether the caller owns the project or administers the site."""
        if self.caller.is_admin:
            return True
        return self._named_as_owner and self._ruled(Permission.OWNER, ref_pattern(ALL_REFS).example)

    @property
    def owner_groups(self) -> frozenset[str]:
        """The UUIDs of those that a rule, here or in a parent, makes owners of every ref."""
        return self._rules.owners

    @property
    def is_writable(self) -> bool:
        return self.project.state is ProjectState.ACTIVE

    @property
    def reads_config(self) -> bool:
        return self.is_owner or self.can(Permission.READ, META_CONFIG)

    @cached_property
    def reads_all_refs(self) -> bool:
        """True only if `can(READ, ref)` holds for any ref. Private changes are another matter."""
        return self._reads_all_under("refs/")

    @cached_property
    def reads_all_branches(self) -> bool:
        """True only if `can(READ, ref)` holds for any branch and any tag."""
        return self._reads_all_under(HEADS, ignoring=META_CONFIG)

    def can(
        self, permission: Permission, ref: str, *, force: bool = False, change_owner: bool = False
    ) -> bool:
        """`change_owner` says that the caller owns the change in question.

        A tag that this does not let the caller read may still be among their `readable_refs`.
        """
        if permission in _READING:
            # A list of changes asks about the same few branches again and again.
            if (asked := (permission, ref)) not in self._readings:
                self._readings[asked] = self._can_read(permission, ref)
            return self._readings[asked]
        if permission is Permission.OWNER:
            return self.is_owner or (
                self.caller.account is not None and self._ruled(permission, ref)
            )
        if self.caller.account is None or not self.is_writable:
            return False
        if ref == META_CONFIG and permission in (Permission.PUSH, Permission.SUBMIT):
            # Whoever moves this ref can grant themselves everything else.
            if permission is Permission.SUBMIT or not self.is_owner:
                return self.is_owner
        elif permission is Permission.DELETE and self.can(Permission.PUSH, ref, force=True):
            return True
        return self._ruled(permission, ref, force=force, change_owner=change_owner)

    def blocks_deletion(self, ref: str) -> bool:
        """Whether a BLOCK rule keeps the caller from deleting the ref, or from overwriting it."""
        rules = partial(self._rules.on, ref=ref, person=person_of(self.caller.account))
        no_delete = rules(Permission.DELETE).blocks(self._is_in)
        return no_delete or rules(Permission.PUSH).blocks(self._is_in, force=True)

    def owns_all(self, pattern: RefPattern) -> bool:
        """Whether the caller owns the refs of an exact or prefix pattern, for whichever user."""
        prefix, parameter, _ = pattern.example.partition("${")
        return self.can(Permission.OWNER, prefix.rpartition("/")[0] + "/" if parameter else prefix)

    def can_on_some_ref(self, permission: Permission, under: str = "refs/") -> bool:
        signed_in = self.caller.account is not None
        return signed_in and self.is_writable and self._anywhere(permission, under)

    def require(
        self, permission: Permission, ref: str, *, force: bool = False, change_owner: bool = False
    ) -> None:
        self.caller.signed_in()
        if not self.can(permission, ref, force=force, change_owner=change_owner):
            if permission not in _READING:
                self.require_writable()
            raise Forbidden(f"not permitted: {'force ' if force else ''}{permission} on {ref}")

    def require_owner(self) -> None:
        self.caller.signed_in()
        if not self.is_owner:
            raise Forbidden(f"not permitted: only an owner of {self.project.name} may do this")

    def require_config_reader(self) -> None:
        self.caller.signed_in()
        if not self.reads_config:
            raise Forbidden(f"not permitted: read on {META_CONFIG}")

    def require_writable(self) -> None:
        if not self.is_writable:
            raise Conflict(f"project state {self.project.state} does not permit write")

    def votes_allowed(
        self, label: Label, ref: str, *, change_owner: bool = False, on_behalf: bool = False
    ) -> list[int]:
        """Lowest first; empty when the caller may not vote. `on_behalf` asks for `labelAs-`."""
        return self._votes(LABEL_AS if on_behalf else LABEL, label, ref, change_owner)

    def votes_removable(self, label: Label, ref: str, *, change_owner: bool = False) -> list[int]:
        """The values that `removeLabel-` lets the caller take away from others."""
        return self._votes(REMOVE_LABEL, label, ref, change_owner)

    @cached_property
    def _rules(self) -> Ruleset:
        def compile_rules() -> Ruleset:
            return Ruleset([config_of(each).sections for each in lineage(self.site, self.project)])

        key = (Ruleset, self.project.name, self.project.config_commit)
        return self.site.cache.remember((Scope.PROJECTS,), key, compile_rules)

    @cached_property
    def _named_as_owner(self) -> bool:
        return self.caller.account is not None and any(
            map(self.caller.is_member, self._rules.owners)
        )

    def _is_in(self, group: str, *, change_owner: bool = False) -> bool:
        if group == PROJECT_OWNERS:
            return self._named_as_owner
        return change_owner if group == CHANGE_OWNER else self.caller.is_member(group)

    def _ruled(
        self, permission: Permission, ref: str, *, force: bool = False, change_owner: bool = False
    ) -> bool:
        rules = self._rules.on(permission, ref, person_of(self.caller.account))
        return rules.permits(partial(self._is_in, change_owner=change_owner), force=force)

    def _votes(self, kind: str, label: Label, ref: str, change_owner: bool) -> list[int]:
        if self.caller.account is None or not self.is_writable:
            return []
        rules = self._rules.on(kind + label.name, ref, person_of(self.caller.account))
        permitted = rules.votes(partial(self._is_in, change_owner=change_owner))
        votes = [value for value in label.values if value in permitted]
        return votes if any(votes) else []

    def _anywhere(self, permission: Permission, under: str = "refs/") -> bool:
        person = person_of(self.caller.account)
        examples = (
            pattern.example
            for placed in self._rules.placed(permission)
            for pattern in placed.pattern.for_person(person)
        )
        refs = (under if under.startswith(example) else example for example in examples)
        return any(ref.startswith(under) and self._ruled(permission, ref) for ref in refs)

    def _can_read(self, permission: Permission, ref: str) -> bool:
        if self.project.state is ProjectState.HIDDEN:
            return False
        if self.caller.is_admin:
            return True
        if permission is Permission.READ and ref.startswith(TAGS):
            return self.reads_all_branches
        return self._ruled(permission, ref)

    def _reads_all_under(self, prefix: str, ignoring: str | None = None) -> bool:
        """One rule lets the caller read everything there, and none could take anything away."""
        if self.project.state is ProjectState.HIDDEN:
            return False
        if self.caller.is_admin:
            return True
        covered = False
        for grant, pattern, _ in self._rules.placed(Permission.READ):
            actions = {rule.action for rule in grant.rules if self._is_in(rule.group)}
            if actions == {Action.ALLOW}:
                covered |= pattern.prefix is not None and prefix.startswith(pattern.prefix)
            elif (actions or grant.exclusive) and pattern.text != ignoring:
                return False
        return covered


def access_project(site: Site, caller: Caller, name: str) -> Access:
    """The caller's access to a project they can see."""
    project = load_project(site, name)
    access = Access(site, project, caller) if project else None
    if access is None or not access.sees_project:
        raise NotFound(name)
    return access


def caller_for(site: Site, account: Account | None) -> Caller:
    member_of = partial(is_member, site, account.id if account else None)
    capabilities, query_limit = site.cache.remember(
        (Scope.GROUPS, Scope.PROJECTS),
        (_capabilities, account and account.id),
        partial(_capabilities, site, account, member_of),
    )
    return Caller(account, capabilities, member_of, query_limit)


def _capabilities(
    site: Site, account: Account | None, member_of: Membership
) -> tuple[frozenset[Capability], int]:
    """With the query limit."""
    root = load_project(site, ALL_PROJECTS)
    if root is None or not site.exists:
        raise NoSite
    grants = config_of(root).sections.get(CAPABILITIES, {})
    limits = [rule.max for rule in _held(grants.get(QUERY_LIMIT.lower()), member_of)]
    held = {each for each in Capability if account and _held(grants.get(each.lower()), member_of)}
    held |= {_IMPLIED[each] for each in held if each in _IMPLIED}
    return frozenset(held), max(limits, default=DEFAULT_QUERY_LIMIT)


def _held(grant: Grant | None, member: Membership) -> list[Rule]:
    rules = grant.rules if grant else ()
    return [rule for rule in rules if rule.action is Action.ALLOW and member(rule.group)]
