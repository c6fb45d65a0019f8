"""The operators that searches and submit requirements share."""

from chalicelib.changes.operators import attributes, content, labels, people, related
from chalicelib.changes.operators.compile import OperatorTable

COMMON_OPERATORS: OperatorTable = {
    **attributes.OPERATORS,
    **people.OPERATORS,
    **content.OPERATORS,
    **related.OPERATORS,
    "label": labels.label,
}
