"""Expected errors, which a service raises when it refuses a request.

The API turns one into its error body, and a page shows its message. The message names the cause and
says what to do.
"""

from collections.abc import Mapping
from typing import Any


class ServiceError(Exception):
    status = 422
    code = "refused"

    def __init__(
        self,
        message: str,
        *,
        code: str | None = None,
        fields: Mapping[str, list[str]] | None = None,
        page_message: str | None = None,
    ) -> None:
        """Pages show `page_message`. Give one if `message` names API fields or routes."""
        self.message = str(message)
        self.page_message = str(page_message or message)
        self.code = code or self.code
        self.fields = dict(fields or {})
        super().__init__(self.message)

    def as_dict(self) -> dict[str, Any]:
        error = {"code": self.code, "message": self.message}
        return {**error, "fields": self.fields} if self.fields else error


class InvalidRequest(ServiceError):
    status = 400
    code = "invalid_request"

    @classmethod
    def about(cls, field: str, problem: str) -> "InvalidRequest":
        """One field is wrong. A nested one is named by its path, as in `text.body`."""
        return cls(f"{field}: {problem}", fields={field: [str(problem)]}, page_message=problem)


class InsufficientFunds(ServiceError):
    status = 402
    code = "insufficient_funds"


class Forbidden(ServiceError):
    status = 403
    code = "forbidden"


class NotFound(ServiceError):
    status = 404
    code = "not_found"


class Conflict(ServiceError):
    status = 409
    code = "conflict"


class TooLarge(ServiceError):
    status = 413
    code = "too_large"


class RateLimited(ServiceError):
    status = 429
    code = "rate_limited"

    def __init__(self, message: str, *, wait_seconds: int) -> None:
        super().__init__(message)
        self.wait = wait_seconds


class Unavailable(ServiceError):
    status = 503
    code = "unavailable"
