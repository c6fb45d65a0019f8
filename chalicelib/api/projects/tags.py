"""A project's tags."""

from datetime import UTC, datetime
from enum import StrEnum

from chalicelib.api.git_info import GitPersonInfo, person_info
from chalicelib.api.projects.ref_lists import RefListParams
from chalicelib.api.table import routes
from chalicelib.changes.reach.readable_commits import resolve_commit
from chalicelib.clock import SECOND, Instant
from chalicelib.errors import BadRequest
from chalicelib.git.refs import TAGS, Ref
from chalicelib.projects.access import Access
from chalicelib.projects.branches import HEAD
from chalicelib.projects.ref_actions import can_delete, delete_ref
from chalicelib.projects.tags import (
    create_tag,
    delete_tags,
    find_tag,
    full_tag_name,
    list_tags,
    tag_detail,
)
from chalicelib.rest.wire import Info, Input, Reply, Timestamp, created, named

_TAGS = "/projects/{project}/tags"


class TagInfo(Info):
    ref: str
    revision: str
    object: str | None = None
    message: str | None = None
    tagger: GitPersonInfo | None = None
    created: Timestamp | None = None
    can_delete: bool | None = None


class TagInput(Input):
    default_field = "ref"

    ref: str | None = None
    revision: str = ""
    message: str | None = None
    date: str | None = None


class DeleteTagsInput(Input):
    tags: tuple[str, ...] = ()


class TagOrder(StrEnum):
    REF = "ref"
    CREATION_TIME = "creation_time"


class TagsParams(RefListParams):
    descending: bool = named("descending", "d", default=False)
    order: TagOrder = named("sort-by", default=TagOrder.REF)


def tag_info(access: Access, ref: Ref) -> TagInfo:
    detail = tag_detail(access.repository, ref)
    return TagInfo(
        ref=ref.name,
        revision=ref.target,
        object=detail.object,
        message=detail.message,
        tagger=person_info(detail.tagger) if detail.tagger else None,
        created=detail.created,
        can_delete=can_delete(access, ref.name) or None,
    )


@routes.resolver("tag")
def resolve_tag(project: Access, text: str) -> Ref:
    return find_tag(project, text)


@routes.get(f"{_TAGS}/", "List Tags")
def get_tags(project: Access, params: TagsParams) -> list[TagInfo]:
    found = params.matching([(ref.name.removeprefix(TAGS), ref) for ref in list_tags(project)])
    if found and params.order is TagOrder.CREATION_TIME:
        repo = project.repository
        found.sort(key=lambda ref: tag_detail(repo, ref).created or 0)
    if params.descending:
        found.reverse()
    return [tag_info(project, ref) for ref in params.page(found)]


@routes.get(_TAGS + "/{tag}", "Get Tag")
def get_tag(project: Access, tag: Ref) -> TagInfo:
    return tag_info(project, tag)


@routes.put(_TAGS + "/{name}", "Create Tag")
def put_tag(project: Access, name: str, body: TagInput) -> Reply[TagInfo]:
    if body.ref is not None and full_tag_name(body.ref) != full_tag_name(name):
        raise BadRequest("ref must match URL")
    commit = resolve_commit(project, body.revision.strip() or HEAD)
    date = _instant(body.date) if body.date else None
    ref = create_tag(project, name, commit.id, message=body.message, date=date)
    return created(tag_info(project, ref))


@routes.delete(_TAGS + "/{tag}", "Delete Tag")
def remove_tag(project: Access, tag: Ref) -> None:
    delete_ref(project, tag)


@routes.post(f"{_TAGS}:delete", "Delete Tags")
def remove_tags(project: Access, body: DeleteTagsInput) -> None:
    if not body.tags:
        raise BadRequest("tags must be specified")
    delete_tags(project, body.tags)


def _instant(text: str) -> Instant:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise BadRequest(f"date: '{text}' is not of the form yyyy-MM-dd HH:mm:ss") from None
    return int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()) * SECOND
