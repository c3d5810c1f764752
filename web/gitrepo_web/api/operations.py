"""The API's routes, each with what its description needs. The first that matches answers."""

from collections.abc import Callable, Mapping
from types import NoneType
from typing import Any, NamedTuple

from gitrepo_store import Store
from gitrepo_store.remote.protocol import CALLS, OBJECT, About, Saved
from gitrepo_store.remote.service import Service, Upload

from ..endpoint import Answer
from . import calls, tus, versions


class Operation(NamedTuple):
    """One route.

    Attributes:
        function: The method whose signature and docstring give its arguments and result. Otherwise `answer` has the
            docstring, and `body`, `result`, `query` and `headers` say the rest.
        headers: By name, what each is for. One whose text ends in "Required." is that.
        statuses: Those of success.
    """

    name: str
    method: str
    path: str
    answer: Answer
    function: Callable[..., Any] | None = None
    writes: bool = False
    body: Any = NoneType
    result: Any = NoneType
    query: Mapping[str, str] = {}
    headers: Mapping[str, str] = {}
    statuses: tuple[int, ...] = (200,)


def _of_service(name: str, method: str, path: str, *, writes: bool = False) -> Operation:
    function = getattr(Service, name)
    return Operation(name, method, path, calls.service_call(function), function, writes)


def _of_tus(name: str, method: str, path: str, answer: Answer, status: int, **more: Any) -> Operation:
    headers = {"Tus-Resumable": "1.0.0. Required.", **more.pop("headers", {})}
    return Operation(name, method, path, answer, writes=True, headers=headers, statuses=(status,), **more)


_KEY = {"Idempotency-Key": "A text of your choice. A request that is sent again with it makes no second version."}
_IF_MATCH = {"If-Match": "The ETag of the version that you changed, or * for whichever is the latest. Required."}
_CHECKSUM = {"Upload-Checksum": "sha256, sha1 or md5, a space, and the digest of this request's bytes in base64."}
_ANNOUNCED = {
    "Upload-Length": "The size in bytes. Required.",
    "Upload-Metadata": "Pairs of a key and a value in base64, such as the filename.",
    "Idempotency-Key": "A text of your choice, by which you find the upload again.",
    **_CHECKSUM,
}
_APPENDED = {"Upload-Offset": "How many bytes the server has. Required.", **_CHECKSUM}
_OVERRIDE = {"X-HTTP-Method-Override": "PATCH, DELETE or HEAD. Required."}
_UPLOADS, _UPLOAD = "/api/uploads", "/api/uploads/{upload}"

OPERATIONS = (
    Operation("about", "GET", "/api/", calls.about, result=About),
    Operation("upload_options", "OPTIONS", _UPLOADS, tus.options, statuses=(204,)),
    Operation("upload_list", "GET", _UPLOADS, tus.listed, writes=True, result=list[Upload]),
    _of_tus("upload_create", "POST", _UPLOADS, tus.create, 201, body=bytes, headers=_ANNOUNCED),
    _of_tus("upload_offset", "HEAD", _UPLOAD, tus.offset, 200),
    _of_tus("upload_append", "PATCH", _UPLOAD, tus.append, 204, body=bytes, headers=_APPENDED),
    _of_tus("upload_remove", "DELETE", _UPLOAD, tus.remove, 204),
    _of_tus("upload_override", "POST", _UPLOAD, tus.overridden, 204, body=bytes, headers=_OVERRIDE),
    _of_service("check_new", "GET", "/api/places/check", writes=True),
    Operation(
        "create", "POST", "/api/objects", versions.create, writes=True, body=versions.NewObject, result=Saved,
        headers=_KEY, statuses=(201,),
    ),
    Operation(
        "commit", "POST", f"{OBJECT}/versions", versions.commit, writes=True, body=versions.NewVersion, result=Saved,
        headers=_IF_MATCH | _KEY, statuses=(200, 201),
    ),
    _of_service("base", "GET", f"{OBJECT}/base", writes=True),
    _of_service("manifest", "GET", f"{OBJECT}/manifest"),
    _of_service("outline", "GET", f"{OBJECT}/history"),
    _of_service("contents", "POST", f"{OBJECT}/contents"),
    Operation(
        "content", "GET", f"{OBJECT}/content", calls.content, result=bytes, statuses=(200, 206),
        query={"path": "The file.", "record": "The XML record, such as DC."},
    ),
    *(
        Operation(name, method, path, calls.store_call(name), getattr(Store, name), writes=method != "GET")
        for name, path, method in CALLS
    ),
)  # fmt: skip
