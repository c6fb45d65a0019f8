"""Creates projects."""

from collections.abc import Sequence

from chalicelib.accounts.caller import Caller, Capability
from chalicelib.accounts.identity import person_for
from chalicelib.errors import AlreadyExists, BadRequest
from chalicelib.git.refs import (
    HEADS,
    META_CONFIG,
    full_branch_name,
    project_entity,
    stage_ref,
)
from chalicelib.git.repository import EMPTY_TREE
from chalicelib.projects.access import Access
from chalicelib.projects.config.draft import ConfigDraft
from chalicelib.projects.config.editing import Edit, commit_draft
from chalicelib.projects.hierarchy import find_parent
from chalicelib.projects.model import Project, ProjectCreated, load_project
from chalicelib.projects.names import check_project_name
from chalicelib.projects.permissions import Permission
from chalicelib.projects.ref_names import is_usable_ref_name
from chalicelib.projects.ref_updates import stage_config
from chalicelib.projects.rules.editing import RuleChange, add_rules
from chalicelib.projects.rules.model import Rule
from chalicelib.projects.rules.patterns import ALL_REFS
from chalicelib.site import Site

DEFAULT_BRANCH = "master"
MAX_FIRST_BRANCHES = 50


def create_project(
    site: Site,
    name: str,
    *,
    actor: Caller,
    parent: str | None = None,
    branches: Sequence[str] = (),
    create_empty_commit: bool = False,
    permissions_only: bool = False,
    owners: Sequence[str] = (),
    configure: Edit,
) -> Project:
    """`owners` name groups. `configure` adds anything else to the first configuration."""
    actor.require(Capability.CREATE_PROJECT)
    check_project_name(name)
    refs = [META_CONFIG] if permissions_only else _branch_names(branches)
    if load_project(site, name):
        raise AlreadyExists(f'Project "{name}" already exists')
    parent = find_parent(site, actor, parent)
    access = Access(
        site, Project(name=name, parent=parent, head=refs[0], created=site.now()), actor
    )
    draft = ConfigDraft({})
    draft.set_parent(parent)
    if owners:
        add_rules(access, draft, [RuleChange(ALL_REFS, Permission.OWNER, [*map(Rule, owners)])])
    configure(draft)
    project = commit_draft(access, "Create the project", draft)
    # Both commits exist before the first ref is staged, so that they share a pack.
    first = _empty_commit(access) if create_empty_commit and not permissions_only else None
    with site.transaction(actor.id) as tx:
        tx.announce(project_entity(name), ProjectCreated(project=name, head=project.head))
        stage_config(site, tx, None, project, None, reason="created")
        if first:
            for ref in refs:
                stage_ref(tx, name, ref, None, first, reason="created")
    return project


def _branch_names(branches: Sequence[str]) -> list[str]:
    refs = list(
        dict.fromkeys(full_branch_name(b.lstrip("/")) for b in branches or [DEFAULT_BRANCH])
    )
    if len(refs) > MAX_FIRST_BRANCHES:
        raise BadRequest(f"a project can start with at most {MAX_FIRST_BRANCHES} branches")
    for ref in refs:
        if not (ref.startswith(HEADS) and is_usable_ref_name(ref)):
            raise BadRequest(f'Branch "{ref}" is not a valid name.')
        if inside := [other for other in refs if other.startswith(f"{ref}/")]:
            raise BadRequest(f'Branch "{inside[0]}" conflicts with "{ref}".')
    return refs


def _empty_commit(access: Access) -> str:
    creator = person_for(access.site, access.caller.signed_in())
    repo = access.repository
    message = "Initial empty repository\n"
    return repo.create_commit(EMPTY_TREE, [], message, author=creator, committer=creator).id
