"""The site's own files."""

import hashlib

from starlette.exceptions import HTTPException
from starlette.responses import Response

from ..downloads import unchanged
from ..rendering import STATIC
from ..request_context import RequestContext

_ASSETS = {"site.css": "text/css", "icon.svg": "image/svg+xml"}


def asset(context: RequestContext) -> Response:
    name = context.request.path_params["name"]
    if name not in _ASSETS:
        raise HTTPException(404)
    data = (STATIC / name).read_bytes()
    etag = f'"{hashlib.sha256(data).hexdigest()}"'
    return unchanged(context.request, etag) or Response(data, headers={"ETag": etag}, media_type=_ASSETS[name])


def robots(context: RequestContext) -> Response:
    """Keeps crawlers from what is costly to make and endless in number."""
    rules = (f"Disallow: {context.site.prefix}/{path}\n" for path in ("search", "*/compare", "*/packages/"))
    return Response("User-agent: *\n" + "".join(rules), media_type="text/plain")
