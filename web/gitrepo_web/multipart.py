"""The parts of a multipart body, one after the other, each as a stream."""

from collections import deque
from collections.abc import Iterable, Iterator
from email.message import Message
from itertools import takewhile
from typing import Any, NamedTuple
from urllib.parse import unquote

from gitrepo_store import InputError

_MOST_HEADER_BYTES = 2**14


class Part(NamedTuple):
    """`headers` have names in lower case. What is left of `chunks` is passed over when the next part is asked for."""

    headers: dict[str, str]
    chunks: Iterator[bytes]

    @property
    def name(self) -> str | None:
        return parameter(self.headers.get("content-disposition", ""), "name")


def media_type(header: str) -> str:
    return header.partition(";")[0].strip().lower()


def parameter(header: str, name: str) -> str | None:
    """A parameter of a header such as Content-Type. Some clients leave out what should come before the first."""
    from email.utils import collapse_rfc2231_value

    message = Message()
    message["X"] = f"x; {header}"
    values = [value for key, value in message.get_params([], "X") if key.lower() == name]
    value = next((each for each in values if isinstance(each, tuple)), values[0] if values else None)
    return collapse_rfc2231_value(value) if isinstance(value, tuple) else value


def file_name(disposition: str, *, escaped: bool) -> str:
    """Without any folder. SWORD clients `escaped` all of it, and browsers only what would end the header."""
    name = parameter(disposition, "filename") or ""
    name = unquote(name) if escaped else name.replace("%22", '"').replace("%0D", "\r").replace("%0A", "\n")
    return name.replace("\\", "/").rpartition("/")[2]


def parts(content_type: str, chunks: Iterable[bytes]) -> Iterator[Part]:
    events = _events(parameter(content_type, "boundary") or "", chunks)
    for event in events:
        if isinstance(event, dict):
            body: Any = takewhile(lambda each: each is not None, events)
            yield Part(event, body)
            deque(body, maxlen=0)


def _events(boundary: str, chunks: Iterable[bytes]) -> Iterator[dict[str, str] | bytes | None]:
    """Each part's headers, then its bytes, then None."""
    from python_multipart.multipart import MultipartParser

    found: list[dict[str, str] | bytes | None] = []
    head, ended = bytearray(), []

    def add_to_head(data: bytes, start: int = 0, end: int | None = None) -> None:
        head.extend(data[start:end])
        if len(head) > _MOST_HEADER_BYTES:
            raise ValueError("a part's headers are too long")

    def end_head() -> None:
        lines = (line.partition("\0") for line in head.decode("utf-8", "replace").split("\n"))
        found.append({name.lower(): value.replace("\0", "") for name, _, value in lines if name})
        head.clear()

    callbacks: Any = {
        "on_header_field": add_to_head,
        "on_header_value": lambda data, start, end: add_to_head(b"\0" + data[start:end]),
        "on_header_end": lambda: add_to_head(b"\n"),
        "on_headers_finished": end_head,
        "on_part_data": lambda data, start, end: found.append(bytes(data[start:end])),
        "on_part_end": lambda: found.append(None),
        "on_end": lambda: ended.append(True),
    }
    try:
        parser = MultipartParser(boundary.encode(), callbacks)
        for chunk in _from_first_boundary(boundary.encode(), chunks):
            parser.write(chunk)
            yield from found
            found.clear()
    except ValueError as error:
        raise InputError(f"The request is not well-formed multipart: {error}.") from None
    if not ended:
        raise InputError("The request ends in the middle of a part.", code="cut-short")


def _from_first_boundary(boundary: bytes, chunks: Iterable[bytes]) -> Iterator[bytes]:
    """MIME allows any text before the first part, and the parser does not."""
    start, rest = b"", iter(chunks)
    for chunk in rest:
        if (at := (start := start + chunk).find(b"--" + boundary)) >= 0:
            yield start[at:]
            yield from rest
        elif len(start) > _MOST_HEADER_BYTES:
            raise ValueError("its boundary does not occur")
