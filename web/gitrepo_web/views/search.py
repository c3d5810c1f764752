"""The home page, browsing and searching. Each object appears once, at its latest."""

from functools import partial

from starlette.responses import Response

from gitrepo_store import ObjectRecord

from ..paging import Page, paged
from ..request_context import Visit, json_response

_ON_HOME_PAGE = 12


def home(visit: Visit) -> Response:
    containers = visit.view.list(containers=True, limit=_ON_HOME_PAGE)
    return visit.page("home", containers=containers, objects=visit.view.list(limit=_ON_HOME_PAGE))


def browse(visit: Visit) -> Response:
    containers = visit.request.query_params.get("only") == "containers"
    page = paged(visit, partial(visit.view.list, containers=containers))
    return _as_json(visit, page) if visit.wants_json() else visit.page("browse", page=page, containers=containers)


def search(visit: Visit) -> Response:
    text = visit.request.query_params.get("q", "").strip()
    page = paged(visit, partial(visit.view.search, text))
    return _as_json(visit, page) if visit.wants_json() else visit.page("search", page=page, text=text)


def _as_json(visit: Visit, page: Page[ObjectRecord]) -> Response:
    return json_response({"objects": page.items, "next": page.next and visit.origin + page.next})
