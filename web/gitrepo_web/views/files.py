"""Files, image previews and metadata records."""

from collections.abc import Iterator

from starlette.exceptions import HTTPException
from starlette.responses import Response

from gitrepo_store import AccessError, FileRecord

from ..downloads import IMAGES, Content, plain_media_type, send
from ..links import Link, link_header
from ..request_context import Visit, redirect
from ..urls import web_url

_LARGEST_PREVIEW = 10 * 2**20


def download(visit: Visit) -> Response:
    file = _readable(visit)
    if file.storage == "external" and (url := web_url(file.url)):
        visit.count("downloads")
        return redirect(url)
    response = _send(visit, file)
    # A download in several ranges counts once, with its first.
    if response.status_code == 200 or response.headers.get("content-range", "").startswith("bytes 0-"):
        visit.count("downloads")
    return response


def preview(visit: Visit) -> Response:
    """An image as a landing page shows it, which counts as no download."""
    file = _readable(visit)
    if not has_preview(file):
        raise HTTPException(404)
    return _send(visit, file)


def is_served(file: FileRecord) -> bool:
    return bool(file.sha256 or (file.storage == "external" and web_url(file.url)))


def has_preview(file: FileRecord) -> bool:
    return bool(file.sha256) and plain_media_type(file.media_type) in IMAGES and (file.size or 0) <= _LARGEST_PREVIEW


def record(visit: Visit) -> Response:
    name = visit.request.path_params["name"]
    found = next((each for each in visit.view.meta_list(visit.ref) if each.path == name and each.sha256), None)
    if found is None:
        raise HTTPException(404)

    def read(start: int, end: int) -> Iterator[bytes]:
        offset = 0
        for chunk in visit.view.meta_cat(visit.ref, name):
            yield chunk[max(start - offset, 0) : max(end - offset, 0)]
            offset += len(chunk)

    response = send(visit.request, Content(f"{name}.xml", "application/xml", found.size or 0, found.sha256 or "", read))
    response.headers["Link"] = link_header([Link(visit.url(visit.ref), "describes", "text/html")])
    return response


def _readable(visit: Visit) -> FileRecord:
    path = visit.request.path_params["path"]
    listed = visit.view.ls(visit.ref, path) if path.strip("/") else []
    file = next((each for each in listed if each.path == path and each.storage != "folder"), None)
    if file is None:
        raise HTTPException(404)
    if file.restricted:
        raise AccessError(f"{path} is restricted.", file.until)
    return file


def _send(visit: Visit, file: FileRecord) -> Response:
    if file.sha256 is None:
        raise HTTPException(404)

    def read(start: int, end: int) -> Iterator[bytes]:
        return visit.view.cat(visit.ref, file.path, start=start, end=end)

    response = send(visit.request, Content(file.path, file.media_type, file.size or 0, file.sha256, read))
    response.headers["Link"] = link_header([Link(visit.url(visit.ref), "collection", "text/html")])
    return response
