"""The HTTP status of each error, for the routes that tell a caller its real cause."""

from starlette.exceptions import HTTPException

from gitrepo_store import (
    AccessError,
    ConflictError,
    DamageError,
    GitrepoError,
    GoneError,
    InputError,
    LimitError,
    NotFoundError,
    StateError,
    StorageError,
    UnsupportedError,
)
from gitrepo_store.util.warnings import warn

from .request_context import RequestContext

_BY_CODE = {
    "bad-token": 401,
    "read-only": 403,
    "sign-in-failed": 403,
    "length-needed": 411,
    "tus-version": 412,
    "upload-too-long": 413,
    "wrong-media-type": 415,
    "wrong-packaging": 415,
    "upload-busy": 423,
    "if-match-needed": 428,
    "too-many-requests": 429,
    "bad-checksum": 460,
    "no-room": 507,
}
_BY_CLASS = {
    NotFoundError: 404,
    GoneError: 410,
    ConflictError: 409,
    StateError: 409,
    LimitError: 413,
    InputError: 400,
    UnsupportedError: 501,
}
_STALE = ("outdated", "merge-conflict", "history-replaced")


def explained(context: RequestContext, error: GitrepoError | HTTPException) -> tuple[int, GitrepoError, dict[str, str]]:
    """The status, the error as the caller may know it, and the headers that go with it."""
    if isinstance(error, HTTPException):
        status, facts = error.status_code, {"status": error.status_code}
        if status in (401, 403):
            known: GitrepoError = (
                AccessError(error.detail, code="bad-token") if status == 401 else AccessError(error.detail, code="csrf")
            )
        else:
            known = (
                NotFoundError("There is nothing at this address.")
                if status == 404
                else InputError(error.detail, facts=facts)
            )
        return status, known, dict(error.headers or {})
    status = _status(context, error)
    if isinstance(error, DamageError | StorageError) and error.code != "no-room":  # its words name the server's files
        warn("request-failed", str(error), cause=error.code)
        what = "finds that what it holds is damaged" if isinstance(error, DamageError) else "cannot use its storage"
        error = type(error)(f"The server {what}. The cause is in its log.", code=error.code)
    headers = {"Retry-After": str(error.facts["seconds"])} if status == 429 else {}
    return status, error, headers | ({"WWW-Authenticate": "Bearer"} if status == 401 else {})


def _status(context: RequestContext, error: GitrepoError) -> int:
    if error.code in _BY_CODE:
        return _BY_CODE[error.code]
    if isinstance(error, AccessError):
        return 403 if context.token else 401
    if error.code in _STALE and context.request.headers.get("if-match", "*") != "*":
        return 412
    return next((status for kind, status in _BY_CLASS.items() if isinstance(error, kind)), 500)
