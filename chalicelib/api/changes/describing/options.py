"""The `o=` options, which say how much of a change to describe."""

from enum import StrEnum

from chalicelib.errors import BadRequest
from chalicelib.rest.wire import Params, named


class Option(StrEnum):
    """In the order of their bits in `O=`, lowest first."""

    LABELS = "LABELS"
    CURRENT_REVISION = "CURRENT_REVISION"
    ALL_REVISIONS = "ALL_REVISIONS"
    CURRENT_COMMIT = "CURRENT_COMMIT"
    ALL_COMMITS = "ALL_COMMITS"
    CURRENT_FILES = "CURRENT_FILES"
    ALL_FILES = "ALL_FILES"
    DETAILED_ACCOUNTS = "DETAILED_ACCOUNTS"
    DETAILED_LABELS = "DETAILED_LABELS"
    MESSAGES = "MESSAGES"
    CURRENT_ACTIONS = "CURRENT_ACTIONS"
    REVIEWED = "REVIEWED"
    DRAFT_COMMENTS = "DRAFT_COMMENTS"
    DOWNLOAD_COMMANDS = "DOWNLOAD_COMMANDS"
    WEB_LINKS = "WEB_LINKS"
    CHECK = "CHECK"
    CHANGE_ACTIONS = "CHANGE_ACTIONS"
    COMMIT_FOOTERS = "COMMIT_FOOTERS"
    PUSH_CERTIFICATES = "PUSH_CERTIFICATES"
    REVIEWER_UPDATES = "REVIEWER_UPDATES"
    SUBMITTABLE = "SUBMITTABLE"
    TRACKING_IDS = "TRACKING_IDS"
    SKIP_MERGEABLE = "SKIP_MERGEABLE"
    SKIP_DIFFSTAT = "SKIP_DIFFSTAT"
    SUBMIT_REQUIREMENTS = "SUBMIT_REQUIREMENTS"
    CUSTOM_KEYED_VALUES = "CUSTOM_KEYED_VALUES"
    STAR = "STAR"
    PARENTS = "PARENTS"


class OptionParams(Params):
    option_names: frozenset[Option] = named("o", default=frozenset())
    option_bits: str = named("O", default="", pattern="^[0-9a-fA-F]{0,8}$")

    @property
    def options(self) -> frozenset[Option]:
        if not self.option_bits:
            return self.option_names
        bits = int(self.option_bits, 16)
        if bits >> len(Option):
            raise BadRequest(f"unknown ListChangesOption in O={self.option_bits}")
        return self.option_names | {option for bit, option in enumerate(Option) if bits >> bit & 1}
