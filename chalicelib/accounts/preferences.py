"""General, diff and edit preferences: a user's choices, over the site's, over the built-in ones.

Each model is also the wire entity. As an input, only the fields that were given count.
"""

from collections.abc import Iterable
from operator import not_
from typing import Annotated, Any, ClassVar, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from chalicelib.accounts.caller import Caller, Capability
from chalicelib.accounts.model import Account, account_partition
from chalicelib.accounts.rights import require_self_or
from chalicelib.site import Site
from chalicelib.storage.records import Record
from chalicelib.storage.table import Key

Flag = Annotated[bool, Field(exclude_if=not_)]
Text = Annotated[str, Field(max_length=1_000)]
Size = Annotated[int, Field(ge=0, le=100_000)]


class Preferences(BaseModel):
    model_config = ConfigDict(defer_build=True, frozen=True)
    section: ClassVar[str]


class MenuItem(BaseModel):
    model_config = ConfigDict(defer_build=True, frozen=True)

    name: Annotated[Text, Field(min_length=1)]
    url: Annotated[Text, Field(min_length=1)]
    target: Text | None = None
    id: Text | None = None


_MENU = (
    MenuItem(name="Dashboard", url="/dashboard/self"),
    MenuItem(name="Draft Comments", url="/q/has:draft"),
    MenuItem(name="Edits", url="/q/has:edit"),
    MenuItem(name="Watched Changes", url="/q/is:watched+is:open"),
    MenuItem(name="Starred Changes", url="/q/is:starred"),
    MenuItem(name="Groups", url="/admin/groups"),
)


class GeneralPreferences(Preferences):
    section = "general"

    changes_per_page: int = Field(default=25, ge=1, le=500)
    theme: Literal["AUTO", "DARK", "LIGHT"] = "AUTO"
    download_scheme: Text | None = None
    date_format: Literal["STD", "US", "ISO", "EURO", "UK"] = "STD"
    time_format: Literal["HHMM_12", "HHMM_24"] = "HHMM_12"
    diff_view: Literal["SIDE_BY_SIDE", "UNIFIED_DIFF"] = "SIDE_BY_SIDE"
    diff_page_sidebar: Text = "NONE"
    email_strategy: Literal["ENABLED", "CC_ON_OWN_COMMENTS", "ATTENTION_SET_ONLY", "DISABLED"] = (
        "ENABLED"
    )
    email_format: Literal["PLAINTEXT", "HTML_PLAINTEXT"] = "HTML_PLAINTEXT"
    default_base_for_merges: Literal["AUTO_MERGE", "FIRST_PARENT"] = "FIRST_PARENT"
    expand_inline_diffs: Flag = False
    relative_date_in_change_table: Flag = False
    size_bar_in_change_table: Flag = True
    legacycid_in_change_table: Flag = False
    mute_common_path_prefixes: Flag = True
    signed_off_by: Flag = False
    publish_comments_on_push: Flag = False
    work_in_progress_by_default: Flag = False
    disable_keyboard_shortcuts: Flag = False
    disable_token_highlighting: Flag = False
    allow_browser_notifications: Flag = True
    allow_suggest_code_while_commenting: Flag = True
    allow_autocompleting_comments: Flag = True
    my: tuple[MenuItem, ...] = Field(default=_MENU, max_length=50)
    change_table: tuple[Text, ...] = Field(default=(), max_length=50)


class DiffPreferences(Preferences):
    section = "diff"

    context: int = Field(default=10, ge=-1, le=100_000)
    """-1 is the whole file."""
    ignore_whitespace: Literal[
        "IGNORE_NONE", "IGNORE_TRAILING", "IGNORE_LEADING_AND_TRAILING", "IGNORE_ALL"
    ] = "IGNORE_NONE"
    tab_size: Size = 8
    font_size: Size = 12
    line_length: Size = 100
    cursor_blink_rate: Size = 0
    expand_all_comments: Flag = False
    intraline_difference: Flag = True
    manual_review: Flag = False
    retain_header: Flag = False
    show_line_endings: Flag = True
    show_tabs: Flag = True
    show_whitespace_errors: Flag = True
    skip_deleted: Flag = False
    skip_unchanged: Flag = False
    skip_uncommented: Flag = False
    syntax_highlighting: Flag = True
    hide_top_menu: Flag = False
    auto_hide_diff_table_header: Flag = True
    hide_line_numbers: Flag = False
    hide_empty_pane: Flag = False
    render_entire_file: Flag = False
    match_brackets: Flag = False
    line_wrapping: Flag = False
    indent_with_tabs: Flag = False


class EditPreferences(Preferences):
    section = "edit"

    tab_size: Size = 8
    line_length: Size = 100
    indent_unit: Size = 2
    cursor_blink_rate: Size = 0
    hide_top_menu: Flag = False
    show_tabs: Flag = True
    show_whitespace_errors: Flag = False
    syntax_highlighting: Flag = True
    hide_line_numbers: Flag = False
    match_brackets: Flag = True
    line_wrapping: Flag = False
    indent_with_tabs: Flag = False
    auto_close_brackets: Flag = False
    show_base: Flag = False


P = TypeVar("P", bound=Preferences)


class Choices(Record):
    """What one account has set, by section. Without an account, the site's defaults."""

    account: int | None = None
    sections: dict[str, dict[str, Any]] = Field(default_factory=dict)

    @property
    def key(self) -> Key:
        return Key(account_partition(self.account) if self.account else "SITE", "preferences")


def preferences_of(site: Site, kind: type[P], account_id: int | None) -> P:
    """For no account, the site's defaults. One round trip."""
    return _layered(kind, _choices(site, [None, account_id]))


def preferences_of_many(site: Site, kind: type[P], account_ids: Iterable[int]) -> dict[int, P]:
    ids = list(account_ids)
    defaults, *chosen = _choices(site, [None, *ids])
    return {each: _layered(kind, [defaults, own]) for each, own in zip(ids, chosen, strict=True)}


def set_preferences(site: Site, account: Account, changes: P, *, actor: Caller) -> P:
    require_self_or(actor, account, Capability.MODIFY_ACCOUNT)
    return _update(site, [None, account.id], changes, actor)


def set_site_defaults(site: Site, changes: P, *, actor: Caller) -> P:
    actor.require(Capability.ADMINISTRATE_SERVER)
    return _update(site, [None], changes, actor)


def _update(site: Site, owners: list[int | None], changes: P, actor: Caller) -> P:
    layers = _choices(site, owners)
    # A dump leaves out a Flag that is false, which must still override the layers below.
    given = dict.fromkeys(changes.model_fields_set, False)
    given |= changes.model_dump(mode="json", exclude_unset=True)
    layers[-1].sections.setdefault(changes.section, {}).update(given)
    with site.transaction(actor.id) as tx:
        tx.save(layers[-1])
    return _layered(type(changes), layers)


def _choices(site: Site, owners: Iterable[int | None]) -> list[Choices]:
    blanks = [Choices(account=owner) for owner in owners]
    found = site.db.get_many(Choices, (blank.key for blank in blanks))
    return [found.get(blank.key, blank) for blank in blanks]


def _layered(kind: type[P], layers: Iterable[Choices]) -> P:
    values: dict[str, Any] = {}
    for layer in layers:
        chosen = layer.sections.get(kind.section, {})
        # An empty menu asks for the one from the layer below.
        values |= {name: value for name, value in chosen.items() if value or name != "my"}
    return kind.model_validate(values)
