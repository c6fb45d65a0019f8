"""The diff of one file."""

import base64
import posixpath
import re

from chalicelib.accounts.model import load_accounts
from chalicelib.accounts.preferences import DiffPreferences, preferences_of
from chalicelib.changes.access import access_change
from chalicelib.changes.files.reviewed import reviewed_paths
from chalicelib.changes.reading import load_patch_sets
from chalicelib.errors import BadRequest, NotFound, TooLarge
from chalicelib.git.diff.file_diffs import NO_DIFF, FileDiff
from chalicelib.git.diff.text_diff import DiffOptions, Whitespace
from chalicelib.git.trees import File
from chalicelib.rest.call import Call
from chalicelib.rest.http import Response
from chalicelib.web.diff.layout import Layout, in_sheets
from chalicelib.web.diff.placement import place_threads
from chalicelib.web.rendering import render
from chalicelib.web.routing import page
from chalicelib.web.selection import CHANGE_PATH, RANGE_PATH, Selection
from chalicelib.web.threads import load_discussion

_MAX_IMAGE_BYTES = 1024 * 1024
# Not SVG, which can hold scripts and is compared as text.
_IMAGE_TYPES = {".png": "png", ".jpg": "jpeg", ".jpeg": "jpeg", ".gif": "gif", ".webp": "webp"}
_NEIGHBOURS = 100
"""How many files before and after this one the menu offers."""


@page(f"{CHANGE_PATH}{RANGE_PATH}/(?P<path>.+)")
def show_file(
    call: Call, project: str, number: str, shown: str, path: str, base: str = ""
) -> Response:
    site, request = call.site, call.request
    access = access_change(site, call.caller, f"{project}~{number}")
    patch_sets, discussion, preferences = site.db.together(
        lambda: load_patch_sets(site, access.change),
        lambda: load_discussion(access),
        lambda: preferences_of(site, DiffPreferences, call.caller.id),
    )
    selection = Selection.of(access, patch_sets, base, shown)
    diff, problem = _compare(selection, path, preferences)
    old_path = diff.old.path if diff.old else path
    placed = place_threads(selection, discussion.threads, old_path, path)
    layout = Layout(diff, *placed, colours=preferences.syntax_highlighting)
    _, reviewed = site.db.together(
        lambda: load_accounts(site, access.change.commenters),
        lambda: reviewed_paths(access, selection.patch_set) if call.session else [],
    )
    if "gap" in request.query:
        sheets = in_sheets(layout.part(_rows(call, "gap"), _rows(call, "show")))
        return render(call, "diff/lines.html", change=access.change, sheets=sheets)
    whole = preferences.context < 0 or request.parameter("context") == "all"
    paths = [file.path for file in selection.comparison.files]
    paths = paths if path in paths else sorted([*paths, path])
    position = paths.index(path)
    return render(
        call,
        "diff/page.html",
        status=problem.status if isinstance(problem, NotFound) else 200,
        change=access.change,
        selection=selection,
        patch_set=selection.patch_set,
        path=path,
        old_path=old_path,
        paths=paths,
        position=position,
        nearby=paths[max(position - _NEIGHBOURS, 0) : position + _NEIGHBOURS],
        diff=diff,
        problem=problem,
        images=[_image(diff.old), _image(diff.new)],
        layout=layout,
        sheets=list(in_sheets(layout.around_changes(None if whole else preferences.context))),
        whole=whole,
        draft_count=len(discussion.drafts),
        is_reviewed=path in reviewed,
        tab_size=preferences.tab_size,
    )


def _compare(
    selection: Selection, path: str, chosen: DiffPreferences
) -> tuple[FileDiff, NotFound | TooLarge | None]:
    """A file that is missing or too large still has its page, for its threads and the ways on."""
    options = DiffOptions(Whitespace(chosen.ignore_whitespace), None, chosen.intraline_difference)
    try:
        return selection.comparison.diff(path, options), None
    except (NotFound, TooLarge) as problem:
        return NO_DIFF, problem


def _rows(call: Call, parameter: str) -> range:
    found = re.fullmatch(r"([0-9]{1,9})-([0-9]{1,9})", call.request.parameter(parameter) or "")
    if found is None:
        raise BadRequest(f"{parameter} must be a range of rows, such as 10-30")
    return range(int(found[1]), int(found[2]))


def _image(file: File | None) -> str | None:
    kind = file and _IMAGE_TYPES.get(posixpath.splitext(file.path)[1].lower())
    if not (file and kind and file.is_binary and len(file.data) <= _MAX_IMAGE_BYTES):
        return None
    return f"data:image/{kind};base64,{base64.b64encode(file.data).decode()}"
