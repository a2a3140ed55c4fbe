from django.utils.translation import gettext as _

from apps.core.errors import InvalidRequest


def unreadable(problem: str) -> InvalidRequest:
    """The whole file cannot be imported as it is."""
    return InvalidRequest(problem, fields={"file": [problem]})


def not_a_spreadsheet() -> InvalidRequest:
    return unreadable(
        _("This is not a spreadsheet. Upload a CSV, TSV, XLSX, XLS, ODS or vCard file.")
    )


class BadRow(ValueError):
    """One row cannot be imported. The message names the cause and quotes nothing from the row."""
