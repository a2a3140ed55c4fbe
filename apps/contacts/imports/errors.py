from apps.core.errors import InvalidRequest


def unreadable(problem: str) -> InvalidRequest:
    """The whole file cannot be imported as it is."""
    return InvalidRequest(problem, fields={"file": [problem]})


class BadRow(ValueError):
    """One row cannot be imported. The message names the cause and quotes nothing from the row."""
