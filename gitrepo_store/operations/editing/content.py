"""Taking what a caller passes as content into an edit's spool: bytes, a stream, or a local path."""

import io
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import BinaryIO

from ...disk.repository import CHUNK
from ...errors import InputError, LimitError, WrongTypeError
from ...model.files import File
from ...model.media_types import guess_media_type
from ...model.results import Progress
from ...model.xml import parse_xml
from ...util.warnings import warn
from ..worktree.scan import FolderReader, StatCache
from .pending_version import record_media_type
from .session import EditSession

Content = bytes | str | os.PathLike[str] | BinaryIO | Iterable[bytes]
_Bytes = bytes | bytearray | memoryview


def spool_files(
    session: EditSession, path: str, content: Content, follow: bool, progress: Progress | None
) -> dict[str, File]:
    """The entries that `content` gives at `path`. A folder gives several."""
    spool = session.pending.spool
    if isinstance(content, str | os.PathLike):
        session.require("use-host-path")
        check_no_link(content, follow)
        store = session.store
        reader = FolderReader(store.limits, store.layout.root, spool, StatCache(None), follow, progress)
        return reader.read(content, path, lambda _: None)
    total = _size_left(content) if progress else None
    with spool.writer() as writer:
        for chunk in chunks_of(content):
            writer.write(chunk)
            if progress:
                progress(len(chunk), total)
        return {path: writer.finish(media_type=guess_media_type(path, writer.start))}


def spool_record(session: EditSession, name: str, content: Content) -> File:
    spool, limits = session.pending.spool, session.store.limits
    if isinstance(content, str | os.PathLike):
        session.require("use-host-path")
        with open_local(content) as stream:
            file = spool.add(chunks_of(stream))
    else:
        file = spool.add(chunks_of(content))
    if (file.size or 0) > limits.xml_size:
        raise limits.exceeded("xml_size", f"The record {name}")
    try:
        parse_xml(b"".join(spool.read(file.sha256 or "")), f"The record {name}", limits)
    except LimitError:
        raise
    except InputError as error:
        warn("malformed-record", f"{error.problem}. A version that holds it cannot be released.", name=name)
    return replace(file, media_type=record_media_type(name))


def check_no_link(path: str | os.PathLike[str], follow: bool) -> None:
    if os.path.islink(path) and not follow:
        raise InputError(f"{path} is a symbolic link (--follow-symlinks stores what it points to).")


def open_local(path: str | os.PathLike[str]) -> BinaryIO:
    if not os.path.exists(path):
        raise InputError(f"{path} does not exist.")
    return open(path, "rb")


def chunks_of(content: bytes | BinaryIO | Iterable[bytes]) -> Iterator[bytes]:
    if isinstance(content, _Bytes):
        content = [bytes(content)]
    for chunk in iter(partial(content.read, CHUNK), b"") if hasattr(content, "read") else content:
        if not isinstance(chunk, _Bytes):
            raise WrongTypeError(
                f"`content` must give bytes, and gave {type(chunk).__name__}. Open a file with 'rb', or encode text.",
                facts={"argument": "content"},
            )
        yield bytes(chunk)


def _size_left(content: bytes | BinaryIO | Iterable[bytes]) -> int | None:
    if isinstance(content, _Bytes):
        return len(content)
    if isinstance(content, io.BufferedReader):  # not a decompressor, whose file has another size
        with suppress(OSError):
            status = os.fstat(content.fileno())
            return status.st_size - content.tell() if stat.S_ISREG(status.st_mode) else None
    return None
