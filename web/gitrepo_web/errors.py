"""Errors as answers. None repeats the request or an error's own text, which may tell more than the caller may know."""

from http import HTTPStatus

from starlette.exceptions import HTTPException
from starlette.responses import Response

from gitrepo_store import AccessError, GitrepoError, GoneError, InputError, NotFoundError
from gitrepo_store.util.warnings import warn

from .negotiation import PAGE_OR_JSON, preferred
from .request_context import RequestContext, json_response


def error_response(context: RequestContext, error: GitrepoError | HTTPException) -> Response:
    status, message, facts = _explained(context, error)
    request = context.request
    if (request.query_params.get("format") or preferred(request, PAGE_OR_JSON)) == "html":
        response = context.page(
            "failure", status=status, code=status, phrase=HTTPStatus(status).phrase, message=message, **facts
        )
    else:
        response = json_response({"status": status, "message": message, **facts}, status)
    if status == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    if isinstance(error, HTTPException):
        response.headers.update(error.headers or {})
    return response


def _explained(context: RequestContext, error: GitrepoError | HTTPException) -> tuple[int, str, dict[str, object]]:
    if isinstance(error, NotFoundError) or (isinstance(error, HTTPException) and error.status_code == 404):
        return 404, "There is nothing at this address.", {}
    if isinstance(error, HTTPException):
        return error.status_code, error.detail, {}
    if isinstance(error, GoneError):
        return 410, str(error), {"tombstone": error.tombstone}
    if isinstance(error, AccessError):
        message = f"This is under embargo until {error.until}." if error.until else "Access to this is restricted."
        return 403 if context.token else 401, message, {"until": error.until}
    if isinstance(error, InputError):
        return 400, "This address cannot be understood. A date in it is written as 2024-05-01 or 2024-05-01T12:00Z.", {}
    warn("request-failed", str(error), cause=error.code)
    return 500, "The repository cannot read this just now. The cause is in the server's log.", {}
