"""Reads and sets a project's options."""

from enum import StrEnum
from functools import partial
from typing import Annotated, Any, Literal

from chalicelib.api.table import routes
from chalicelib.errors import BadRequest
from chalicelib.projects.access import Access
from chalicelib.projects.config.comment_links import CommentLink, comment_links, set_comment_link
from chalicelib.projects.config.draft import ConfigDraft
from chalicelib.projects.config.editing import edit_config
from chalicelib.projects.config.options import INHERIT, SWITCHES, SubmitType
from chalicelib.projects.config.reading import config_file, config_of
from chalicelib.projects.hierarchy import ancestors
from chalicelib.projects.model import ProjectState
from chalicelib.projects.policy import policy_of
from chalicelib.rest.wire import Info, Input, named, null_means

_UNSUPPORTED = (
    "enable_reviewer_by_email",
    "use_contributor_agreements",
    "enable_signed_push",
    "require_signed_push",
)


class Inheritable(StrEnum):
    TRUE = "TRUE"
    FALSE = "FALSE"
    INHERIT = "INHERIT"

    @classmethod
    def _missing_(cls, value: object) -> "Inheritable | None":
        return cls.__members__.get(str(value).upper())


class SettingsInput(Input):
    """What ProjectInput and ConfigInput share."""

    description: str | None = None
    submit_type: SubmitType | Literal["INHERIT"] | None = None
    max_object_size_limit: str | None = None
    plugin_config_values: dict[str, Any] | None = None
    use_content_merge: Inheritable | None = None
    reject_empty_commit: Inheritable | None = None
    match_author_to_committer_date: Inheritable | None = None
    require_change_id: Inheritable | None = None
    use_signed_off_by: Inheritable | None = None
    reject_implicit_merges: Inheritable | None = None
    create_new_change_for_all_not_in_target: Inheritable | None = None
    private_by_default: Inheritable | None = None
    work_in_progress_by_default: Inheritable | None = None
    enable_reviewer_by_email: Inheritable | None = None
    use_contributor_agreements: Inheritable | None = None
    enable_signed_push: Inheritable | None = None
    require_signed_push: Inheritable | None = None


class CommentLinkInput(Input):
    match: str | None = None
    link: str | None = None
    prefix: str | None = None
    suffix: str | None = None
    text: str | None = None
    enabled: bool = True


class ConfigInput(SettingsInput):
    state: ProjectState | None = None
    # Gerrit's manual has the first name of each, and its server reads the second.
    commentlinks: Annotated[dict[str, CommentLinkInput] | None, null_means({})] = named(
        "commentlinks", "comment_links"
    )
    message: str | None = named("message", "commit_message")


class InheritedBooleanInfo(Info):
    value: bool
    configured_value: Inheritable
    inherited_value: bool | None = None


class MaxObjectSizeLimitInfo(Info):
    value: str | None = None
    configured_value: str | None = None


class SubmitTypeInfo(Info):
    value: SubmitType
    configured_value: str
    inherited_value: SubmitType


class ConfigInfo(Info):
    description: str | None
    state: ProjectState | None
    submit_type: SubmitType
    default_submit_type: SubmitTypeInfo
    max_object_size_limit: MaxObjectSizeLimitInfo
    commentlinks: dict[str, CommentLink]
    use_content_merge: InheritedBooleanInfo
    reject_empty_commit: InheritedBooleanInfo
    match_author_to_committer_date: InheritedBooleanInfo
    require_change_id: InheritedBooleanInfo
    use_signed_off_by: InheritedBooleanInfo
    reject_implicit_merges: InheritedBooleanInfo
    create_new_change_for_all_not_in_target: InheritedBooleanInfo
    private_by_default: InheritedBooleanInfo
    work_in_progress_by_default: InheritedBooleanInfo


@routes.get("/projects/{project}/config", "Get Config")
def get_config(project: Access) -> ConfigInfo:
    site, record = project.site, project.project
    own, policy = config_of(record), policy_of(site, record)
    inherited = next((policy_of(site, parent.project) for parent in ancestors(project)), None)
    size_as_written = config_file(record).section("receive").get("maxObjectSizeLimit")
    return ConfigInfo(
        description=record.description,
        state=None if record.state is ProjectState.ACTIVE else record.state,
        submit_type=policy.submit_type,
        default_submit_type=SubmitTypeInfo(
            value=policy.submit_type,
            configured_value=own.submit_type or INHERIT,
            inherited_value=inherited.submit_type if inherited else SubmitType.MERGE_IF_NECESSARY,
        ),
        max_object_size_limit=MaxObjectSizeLimitInfo(
            value=str(policy.max_object_size) if policy.max_object_size else None,
            configured_value=size_as_written if own.max_object_size else None,
        ),
        commentlinks=comment_links(site, record),
        **{
            name: InheritedBooleanInfo(
                value=getattr(policy, name),
                configured_value=Inheritable(str(own.switches.get(name, INHERIT))),
                inherited_value=getattr(inherited, name) if inherited else None,
            )
            for name in SWITCHES
        },
    )


@routes.put(
    "/projects/{project}/config",
    "Set Config",
    differs="A description that is left out stays. "
    "Signed pushes, agreements, reviewers by email and plugin settings cannot be turned on.",
)
def put_config(project: Access, body: ConfigInput) -> ConfigInfo:
    message = body.message or "Modify project settings"
    return get_config(edit_config(project, message, partial(apply_config, body)))


def apply_config(body: ConfigInput, draft: ConfigDraft) -> None:
    apply_settings(body, draft)
    if body.state:
        draft.set_state(body.state)
    for name, link in (body.commentlinks or {}).items():
        set_comment_link(draft, name, CommentLink(**dict(link)) if link.model_fields_set else None)


def apply_settings(body: SettingsInput, draft: ConfigDraft) -> None:
    for name in _UNSUPPORTED:
        if getattr(body, name) is Inheritable.TRUE:
            raise BadRequest(f"{name} is not supported")
    if body.plugin_config_values:
        raise BadRequest("plugin_config_values is not supported")
    if body.description is not None:
        draft.set_description(body.description)
    for name in SWITCHES:
        if value := getattr(body, name):
            draft.set_switch(name, None if value == INHERIT else value is Inheritable.TRUE)
    if body.submit_type:
        draft.set_submit_type(None if body.submit_type == "INHERIT" else body.submit_type)
    if body.max_object_size_limit is not None:
        draft.set_max_object_size(body.max_object_size_limit)
