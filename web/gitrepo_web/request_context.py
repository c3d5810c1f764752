"""One request: who is calling, what they may see, and where the site is for them."""

import re
from functools import cached_property
from urllib.parse import parse_qsl

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from gitrepo_store import Resolution, StorageError, Store, View
from gitrepo_store.access.identity import ANONYMOUS
from gitrepo_store.access.tokens import Token, Tokens
from gitrepo_store.model.output import json_text

from .handle_cache import HandleCache
from .negotiation import PAGE_OR_JSON, negotiate
from .rendering import render
from .statistics import Kind, Statistics, Usage
from .urls import HOST, escaped, fixed_ref, split_base_url, with_query


class Site:
    """What all requests share. `origin` is empty if each request names it."""

    def __init__(self, store: Store, base_url: str) -> None:
        self.acting_as = store.acting_as
        self.public = store.acting_as(ANONYMOUS)
        self.settings = store.settings
        self.name = store.settings.name or "Repository"
        self.origin, self.prefix = split_base_url(base_url) if base_url else ("", "")
        self.tokens = Tokens(store)
        self.statistics = Statistics(store)
        self.handles = HandleCache(store)
        # Browsers share cookies among all ports of a host.
        self.cookie = "gitrepo-" + re.sub("[^0-9A-Za-z]", "", store.settings.store_id)[:8]


class RequestContext:
    def __init__(self, site: Site, request: Request) -> None:
        self.site, self.request = site, request
        self.token: Token | None = None
        self.body = b""

    @cached_property
    def has_credentials(self) -> bool:
        return bool(self._bearer is not None or self.request.cookies.get(self.site.cookie))

    def authenticate(self) -> None:
        """A wrong bearer token is refused. A browser whose token was revoked is simply signed out."""
        if self.has_credentials:
            secret = self.request.cookies[self.site.cookie] if self._bearer is None else self._bearer
            self.token = self.site.tokens.find(secret)
            if self.token is None and self._bearer is not None:
                challenge = {"WWW-Authenticate": 'Bearer error="invalid_token"'}
                raise HTTPException(401, "This token is unknown, or was revoked.", challenge)

    @cached_property
    def view(self) -> View:
        return self.site.public if self.token is None else self.site.acting_as(self.token.identity)

    @property
    def sees_drafts(self) -> bool:
        return self.token is not None and self.token.audience.drafts

    @cached_property
    def version(self) -> Resolution:
        """The version that the path names. Later reads use `ref`, so that a release cannot come between."""
        return self.view.resolve(self.request.path_params["ref"])

    @property
    def ref(self) -> str:
        return fixed_ref(self.version)

    def count(self, kind: Kind) -> None:
        if self.version.revision and self.request.method == "GET":
            self.site.statistics.count(self.version.id, self.version.revision, kind)

    def usage(self) -> Usage | None:
        """The object's, for a page, which must not fail for want of it."""
        try:
            return self.site.statistics.usage(self.version.id)
        except StorageError:
            return None

    @cached_property
    def origin(self) -> str:
        if self.site.origin:
            return self.site.origin
        host = self.request.headers.get("host", "")
        return f"{self.request.scope['scheme']}://{host if re.fullmatch(HOST, host) else 'localhost'}"

    def link(self, *parts: str, **query: object) -> str:
        """A place on this site, for use in a page."""
        return with_query(f"{self.site.prefix}/{escaped('/'.join(parts))}", **query)

    def url(self, *parts: str, **query: object) -> str:
        return self.origin + self.link(*parts, **query)

    def form(self) -> list[tuple[str, str]]:
        return parse_qsl(self.body.decode("utf-8", "replace"), keep_blank_values=True)

    def wants_json(self) -> bool:
        return negotiate(self.request, PAGE_OR_JSON) == "json"

    def page(self, template: str, *, status: int = 200, **values: object) -> Response:
        return Response(render(template, context=self, link=self.link, **values), status, media_type="text/html")

    @cached_property
    def _bearer(self) -> str | None:
        scheme, _, secret = self.request.headers.get("authorization", "").partition(" ")
        return secret.strip() if scheme.lower() == "bearer" else None


def json_response(value: object, status: int = 200, media_type: str = "application/json") -> Response:
    return Response(json_text(value), status, media_type=media_type)


def redirect(location: str, status: int = 302) -> Response:
    return Response(status_code=status, headers={"Location": location})
