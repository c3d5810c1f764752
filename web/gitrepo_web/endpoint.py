"""What the application knows of a route."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from starlette.responses import Response

from .request_context import RequestContext

Answer = Callable[[RequestContext], Response]


class Endpoint(NamedTuple):
    """One route.

    Attributes:
        shortcut: May answer an anonymous caller without a thread, so it must never wait.
        door: Decides how callers sign in, and how errors look. Requests through any but `site` are counted.
        writes: It needs `serve --write`, and someone who is signed in.
        streams: It reads its body itself, piece by piece. Otherwise the body is small, and is read for it.
    """

    path: str
    answer: Answer
    methods: tuple[str, ...] = ("GET",)
    shortcut: Callable[[RequestContext], Response | None] | None = None
    door: Literal["site", "deposit", "api", "sword"] = "site"
    writes: bool = False
    streams: bool = False
