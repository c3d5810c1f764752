"""Errors as pages and their JSON. For a reader, none repeats the request or an error's own text."""

from http import HTTPStatus

from starlette.exceptions import HTTPException
from starlette.responses import Response

from gitrepo_store import AccessError, ConflictError, GitrepoError, GoneError, InputError, NotFoundError, StateError
from gitrepo_store.util.warnings import warn

from .negotiation import PAGE_OR_JSON, preferred
from .request_context import RequestContext, json_response
from .statuses import explained

# An error's own text words its remedy for the command line.
_REMEDIES: dict[str | None, str] = {
    "merge": "Someone has made a newer version. Get that, and make your changes again.",
    "settle": "Someone has changed the same things. Get the latest version, and make your changes again.",
    "name-latest": "This names an earlier version. Use the object's own address.",
    "revise": "This is under review, and cannot be changed until it is released or sent back.",
    "reinstate": "This is withdrawn, and cannot be changed until it is reinstated.",
    "unlock": "Someone else has locked this.",
}


def in_plain_words(context: RequestContext, error: GitrepoError) -> tuple[int, str]:
    """For someone who is signed in and has sent a form. The store has already cut the cause down to their rights."""
    status, known, _ = explained(context, error)
    if error.code == "not-latest":
        return status, "Someone has made a newer version meanwhile. Look at that one first."
    return status, _REMEDIES.get(error.remedy) or str(known)


def error_response(context: RequestContext, error: GitrepoError | HTTPException, *, of_form: bool = False) -> Response:
    status, message, facts = _explained(context, error)
    if of_form and isinstance(error, GitrepoError) and status not in (404, 410) and error.code != "restricted":
        status, message = in_plain_words(context, error)
    request = context.request
    if (request.query_params.get("format") or preferred(request, PAGE_OR_JSON)) == "html":
        response = context.page(
            "failure", status=status, code=status, phrase=HTTPStatus(status).phrase, message=message, **facts
        )
    else:
        response = json_response({"status": status, "code": _code(error, status), "message": message, **facts}, status)
    if status == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    if isinstance(error, HTTPException) or status == 429:
        response.headers.update(explained(context, error)[2])
    return response


def _explained(context: RequestContext, error: GitrepoError | HTTPException) -> tuple[int, str, dict[str, object]]:
    if isinstance(error, NotFoundError) or (isinstance(error, HTTPException) and error.status_code == 404):
        return 404, "There is nothing at this address.", {}
    if isinstance(error, HTTPException):
        return error.status_code, error.detail, {}
    if isinstance(error, GoneError):
        return 410, str(error), {"tombstone": error.tombstone}
    if isinstance(error, ConflictError | StateError):
        conditional = error.code == "outdated" and "if-match" in context.request.headers
        return 412 if conditional else 409, _REMEDIES.get(error.remedy, "The object's state does not allow this."), {}
    if isinstance(error, AccessError) and error.code == "sign-in-failed":
        return 403, str(error), {}
    if isinstance(error, AccessError) and error.code == "forbidden":
        return 403 if context.token else 401, "Your role does not allow this.", {}
    if isinstance(error, AccessError):
        message = f"This is under embargo until {error.until}." if error.until else "Access to this is restricted."
        return 403 if context.token else 401, message, {"until": error.until}
    if isinstance(error, InputError):
        return 400, "This address cannot be understood. A date in it is written as 2024-05-01 or 2024-05-01T12:00Z.", {}
    warn("request-failed", str(error), cause=error.code)
    return 500, "The repository cannot read this just now. The cause is in the server's log.", {}


def _code(error: GitrepoError | HTTPException, status: int) -> str:
    """Whatever is not found gets one answer, and the cause of a server's failure is for its log alone."""
    if status == 404:
        return NotFoundError.code
    return error.code if isinstance(error, GitrepoError) and status != 500 else GitrepoError.code
