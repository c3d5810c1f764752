"""The home page, browsing and searching. Each object appears once, at its latest."""

from functools import partial

from starlette.responses import Response

from gitrepo_store import ObjectRecord

from ..paging import Page, paged
from ..request_context import RequestContext, json_response

_ON_HOME_PAGE = 12


def home(context: RequestContext) -> Response:
    containers = context.view.list(containers=True, limit=_ON_HOME_PAGE)
    return context.page("home", containers=containers, objects=context.view.list(limit=_ON_HOME_PAGE))


def browse(context: RequestContext) -> Response:
    containers = context.request.query_params.get("only") == "containers"
    page = paged(context, partial(context.view.list, containers=containers))
    return _as_json(context, page) if context.wants_json() else context.page("browse", page=page, containers=containers)


def search(context: RequestContext) -> Response:
    text = context.request.query_params.get("q", "").strip()
    page = paged(context, partial(context.view.search, text))
    return _as_json(context, page) if context.wants_json() else context.page("search", page=page, text=text)


def _as_json(context: RequestContext, page: Page[ObjectRecord]) -> Response:
    return json_response({"objects": page.items, "next": page.next and context.origin + page.next})
