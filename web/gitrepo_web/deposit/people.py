"""Who works on an object, and a person's own account."""

from dataclasses import replace
from datetime import timedelta
from typing import Any

from starlette.responses import Response

from gitrepo_store import AccessError, InputError, NotFoundError
from gitrepo_store.access.identity import names_of
from gitrepo_store.access.tokens import Token, vouched_token

from ..errors import in_plain_words
from ..request_context import RequestContext, redirect
from .posted import Posted, read_form

_TOKEN_DAYS = ("30", "90", "365")


def people(context: RequestContext) -> Response:
    details = context.view.show(context.view.show(context.request.path_params["ref"]).id)
    if "invite" not in (rights := context.view.rights(details.id)):
        raise AccessError("Only its depositor or a curator says who works on this.", code="forbidden")
    posted, error = Posted(), None
    if context.request.method == "POST":
        posted = read_form(context)
        change: Any = context.view.role_revoke if posted["action"] == "revoke" else context.view.role_grant
        try:
            change(posted["person"], posted["role"] or "editor", within=details.id)
            return redirect(context.url(details.id, "people"), 303)
        except (InputError, NotFoundError, AccessError) as refusal:
            error = refusal
    status, problem = in_plain_words(context, error) if error else (200, None)
    roles = context.view.role_list(within=details.id)
    return context.page(
        "deposit/people", status=status, problem=problem, details=details, roles=roles, grants="grant" in rights,
        person=posted["person"],
    )  # fmt: skip


def account(context: RequestContext) -> Response:
    token, secret = context.token, None
    assert token is not None
    if context.request.method == "POST":
        posted = read_form(context)
        if posted["action"] == "token":
            secret = _new_token(context, token, posted["days"])
        else:
            _end(context, token, posted)
            return redirect(context.url("account"), 303)
    names = names_of(token.identity)
    return context.page(
        "deposit/account",
        secret=secret,
        days=_TOKEN_DAYS,
        roles=[each for each in context.view.role_list() if each.person in names],
        tokens=_own_tokens(context, token),
        uploads=context.service.uploads.all() if "upload" in context.rights() else [],
    )


def _new_token(context: RequestContext, token: Token, days: str) -> str:
    """Only after a fresh word from the provider: otherwise a token could renew itself for ever."""
    if not token.session:
        raise AccessError("Sign in through the provider to make a token, or ask the staff for one.", code="forbidden")
    if days not in _TOKEN_DAYS:
        raise InputError(f"A token lasts for {', '.join(_TOKEN_DAYS)} days.")
    return vouched_token(context.site.tokens, replace(token, session=False), timedelta(days=int(days)))[1]


def _end(context: RequestContext, token: Token, posted: Posted) -> None:
    if posted["action"] == "discard":
        for upload in (uploads := context.service.uploads).all():
            uploads.remove(upload.id)
    elif posted["token"] in (each.id for each in _own_tokens(context, token)):
        context.site.tokens.revoke(posted["token"])
    else:
        raise NotFoundError("You have no such token.")


def _own_tokens(context: RequestContext, token: Token) -> list[Token]:
    own = (each for each in context.site.tokens.list() if (each.issuer, each.name) == (token.issuer, token.name))
    return [each for each in own if token.session and not each.session]
