"""Describes a change's submit requirements and submit records."""

from chalicelib.api.accounts.info import AccountFormatter, AccountInfo
from chalicelib.changes.access import ChangeAccess
from chalicelib.changes.requirements.evaluation import (
    LABEL_RULE,
    LabelStatus,
    SubmitRecord,
)
from chalicelib.changes.requirements.results import (
    ExpressionResult,
    ExpressionStatus,
    RequirementResult,
    RequirementStatus,
)
from chalicelib.rest.wire import Info


class SubmitRequirementExpressionInfo(Info):
    expression: str | None = None
    fulfilled: bool
    status: ExpressionStatus
    passing_atoms: list[str] | None = None
    failing_atoms: list[str] | None = None
    error_message: str | None = None


class SubmitRequirementResultInfo(Info):
    name: str
    description: str | None = None
    status: RequirementStatus
    is_legacy: bool
    applicability_expression_result: SubmitRequirementExpressionInfo | None = None
    submittability_expression_result: SubmitRequirementExpressionInfo
    override_expression_result: SubmitRequirementExpressionInfo | None = None


class SubmitRecordLabelInfo(Info):
    label: str
    status: LabelStatus
    applied_by: AccountInfo | None = None


class SubmitRecordInfo(Info):
    rule_name: str
    status: str
    labels: list[SubmitRecordLabelInfo]
    error_message: str | None = None


def submit_record_infos(
    access: ChangeAccess, record: SubmitRecord, accounts: AccountFormatter
) -> list[SubmitRecordInfo]:
    labels = [
        SubmitRecordLabelInfo(label=label.name, status=status, applied_by=accounts.optional(by))
        for label, status, by in record.labels
    ]
    status = record.status.value if access.change.is_open else "CLOSED"
    return [
        SubmitRecordInfo(
            rule_name=LABEL_RULE, status=status, labels=labels, error_message=record.error
        )
    ]


def requirement_info(result: RequirementResult) -> SubmitRequirementResultInfo:
    applicability, override = result.applicability, result.override
    return SubmitRequirementResultInfo(
        name=result.name,
        description=result.description,
        status=result.status,
        is_legacy=result.legacy,
        # It can name branches that the caller may not know of.
        applicability_expression_result=_outcome(applicability) if applicability else None,
        submittability_expression_result=_in_full(result.submittability),
        override_expression_result=_in_full(override) if override else None,
    )


def _outcome(result: ExpressionResult) -> SubmitRequirementExpressionInfo:
    return SubmitRequirementExpressionInfo(
        fulfilled=result.status in (ExpressionStatus.PASS, ExpressionStatus.NOT_EVALUATED),
        status=result.status,
        error_message=result.error,
    )


def _in_full(result: ExpressionResult) -> SubmitRequirementExpressionInfo:
    info = _outcome(result)
    info.expression = result.expression
    info.passing_atoms, info.failing_atoms = list(result.passing), list(result.failing)
    return info
