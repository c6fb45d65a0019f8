"""Whether a commit may become a project's `refs/meta/config`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from chalicelib.accounts.caller import Capability
from chalicelib.errors import BadRequest, Conflict, Forbidden, NotFound
from chalicelib.git.config_file import ConfigFile, Entry
from chalicelib.git.repository import open_repository
from chalicelib.groups.membership import has_active_member
from chalicelib.projects.access import Access, access_project
from chalicelib.projects.config.commits import files_in
from chalicelib.projects.config.groups_file import GROUPS_FILE
from chalicelib.projects.config.label_sections import (
    LABEL_SECTION,
    REQUIREMENT_SECTION,
    expressions_in,
)
from chalicelib.projects.config.reading import config_file, config_of, parse_config
from chalicelib.projects.config.webhooks import WEBHOOKS_CONFIG, read_remotes
from chalicelib.projects.model import ALL_PROJECTS, Project, ProjectState, lineage
from chalicelib.projects.rules.model import CAPABILITIES, Action
from chalicelib.query.parser import parse
from chalicelib.site import Site


@contextmanager
def refused_as_invalid() -> Iterator[None]:
    try:
        yield
    except BadRequest as refusal:
        raise Conflict(f"invalid project configuration: {refusal}") from refusal


def configured_by(access: Access, commit_id: str) -> Project:
    """The project as it would be. Raises a BadRequest, which names the line where there is one."""
    site, old = access.site, access.project
    project = with_config(site, old, commit_id)
    for name in project.files.keys() - {GROUPS_FILE}:
        config_file(project, name)
    if project.files.get(WEBHOOKS_CONFIG) != old.files.get(WEBHOOKS_CONFIG):
        read_remotes(config_file(project, WEBHOOKS_CONFIG))
    file = config_file(project)
    _check_counts(file)
    for entry in expressions_in(file):
        check_expression(entry, parse)
    for link in file.subsections("commentlink").values():
        link.boolean("enabled", default=True)
    if inherit_from := file.section("access").entry("inheritFrom"):
        _check_parent(access, inherit_from)
    if project.name == ALL_PROJECTS:
        _check_root(site, project)
    return project


def with_config(site: Site, project: Project, commit_id: str) -> Project:
    files = files_in(open_repository(site, project.name), commit_id)
    config = parse_config(files)
    update = {
        "config_commit": commit_id,
        "files": files,
        "parent": None if project.name == ALL_PROJECTS else config.parent or ALL_PROJECTS,
        "description": config.description,
        "state": config.state,
    }
    return project.model_copy(update=update)


def check_expression(entry: Entry, read: Callable[[str], object]) -> None:
    try:
        read(entry.text)
    except (BadRequest, Forbidden, NotFound) as refusal:
        raise entry.error(f"invalid {entry.key} '{entry.text}': {refusal}") from refusal


def _check_counts(file: ConfigFile) -> None:
    """Everyone who lists projects or searches changes pays for what a project defines."""
    patterns = file.subsections("access")
    regexes = {text: section for text, section in patterns.items() if text.startswith("^")}
    for what, sections, most in (
        ("access sections", patterns, 1_000),
        ("access sections with a regular expression", regexes, 100),
        ("labels", file.subsections(LABEL_SECTION), 100),
        ("submit requirements", file.subsections(REQUIREMENT_SECTION), 100),
    ):
        if len(sections) > most:
            raise list(sections.values())[most].error(f"a project can have at most {most} {what}")


def _check_parent(access: Access, entry: Entry) -> None:
    name = access.project.name
    if not entry.text or entry.text == access.project.parent:
        return
    if name == ALL_PROJECTS:
        raise entry.error(f"{ALL_PROJECTS} cannot have a parent")
    try:
        parent = access_project(access.site, access.caller, entry.text).project
    except NotFound:
        raise entry.error(f"parent project {entry.text} not found") from None
    if any(ancestor.name == name for ancestor in lineage(access.site, parent)):
        raise entry.error(f"cycle exists between {name} and {entry.text}")


def _check_root(site: Site, project: Project) -> None:
    """Nobody could undo these mistakes."""
    if project.state is ProjectState.HIDDEN:
        raise BadRequest(f"{ALL_PROJECTS} cannot be hidden")
    capabilities = config_of(project).sections.get(CAPABILITIES, {})
    grant = capabilities.get(Capability.ADMINISTRATE_SERVER.lower())
    for rule in grant.rules if grant else ():
        if rule.action is Action.ALLOW and has_active_member(site, rule.group):
            return
    raise BadRequest(
        f"no account would hold {Capability.ADMINISTRATE_SERVER}; "
        f"check the rule, and that its group has this site's UUID in {GROUPS_FILE}"
    )
