"""Public packages. Whoever asks gets what `gitrepo export --public` writes."""

import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack
from typing import BinaryIO

from starlette.exceptions import HTTPException
from starlette.responses import Response, StreamingResponse

from gitrepo_packagers.exporting import write_package
from gitrepo_packagers.formats.common.safe_names import package_name
from gitrepo_packagers.formats.registry import WRITERS, FormatName

from ..downloads import file_headers
from ..request_context import RequestContext

PACKAGES: dict[FormatName, tuple[str, str]] = {
    "aip": ("AIP", "application/zip"),
    "mets": ("METS", "application/zip"),
    "foxml": ("FOXML", "application/xml"),
}
# Each takes a thread while it is written, and its size in the temporary folder.
_writers = threading.BoundedSemaphore(4)


def package(context: RequestContext) -> Response:
    kind, public = context.request.path_params["format"], context.site.public.view()
    public.resolve(context.ref)
    if kind not in PACKAGES:
        raise HTTPException(404)
    headers = file_headers(package_name(context.version.id) + WRITERS[kind].suffix, PACKAGES[kind][1])
    if context.request.method == "HEAD":
        return StreamingResponse(iter(()), headers=headers)
    if not _writers.acquire(blocking=False):
        raise HTTPException(503, "Other packages are being made. Try again shortly.", {"Retry-After": "30"})
    with ExitStack() as on_failure:
        try:
            stream = on_failure.enter_context(tempfile.TemporaryFile())
            write_package(public, public.history(context.ref), stream, kind)
        finally:
            _writers.release()
        on_failure.pop_all()
    headers["Content-Length"] = str(stream.seek(0, os.SEEK_END))
    context.count("downloads")
    return StreamingResponse(_chunks(stream), headers=headers)


def _chunks(stream: BinaryIO) -> Iterator[bytes]:
    with stream:
        stream.seek(0)
        while chunk := stream.read(2**20):
            yield chunk
