"""The names in a zip, which may not say how they are encoded."""

import re
import struct
import zipfile
import zlib
from collections.abc import Callable, Sequence
from urllib.parse import unquote

from gitrepo_store.model.paths import from_bytes
from gitrepo_store.model.text import marked_encoding

_UTF8_FLAG, _UNIX, _UNICODE_PATH = 0x800, 3, 0x7075
# Those in which Windows writes names, the standard's own first.
_CODE_PAGES = (
    *("cp437", "cp850", "cp852", "cp866", "cp857", "cp775", "cp737", "cp862", "cp720", "cp855", "cp860", "cp863"),
    *("cp865", "cp874", "cp932", "gbk", "cp949", "cp950", *(f"cp{number}" for number in range(1250, 1259))),
)
_MANIFEST = (
    r"(?i)(?:^|[/\\])(?:(?:tag)?manifest-\w+\.txt|inventory\.json|contents|[^/\\]*mets[^/\\]*\.xml|[^/\\]+\.csv)$"
)
_MOST_MANIFESTS, _MOST_NAMES = 20, 200


def entry_names(entries: Sequence[zipfile.ZipInfo], start_of: Callable[[zipfile.ZipInfo], bytes]) -> list[str]:
    """Where names are in a code page, it is the one in which the package's manifests find them."""
    stated = [_stated_name(info) for info in entries]
    unknown = [info.orig_filename.encode("cp437") for info, name in zip(entries, stated, strict=True) if name is None]
    manifests = [info for info in entries if re.search(_MANIFEST, info.orig_filename)] if unknown else []
    page = _code_page(unknown, b"\n".join(_as_utf8(start_of(info)) for info in manifests[:_MOST_MANIFESTS]))
    return [_as_path(name or _decoded(info, page), info) for info, name in zip(entries, stated, strict=True)]


def _stated_name(info: zipfile.ZipInfo) -> str | None:
    name = info.orig_filename
    if info.flag_bits & _UTF8_FLAG or name.isascii():
        return name
    raw, extra = name.encode("cp437"), info.extra
    if from_bytes(raw) == raw.decode("utf-8", "replace"):  # most tools on Linux and macOS write UTF-8 with no flag
        return from_bytes(raw)
    while len(extra) >= 4:
        kind, size = struct.unpack_from("<2H", extra)
        if kind == _UNICODE_PATH and extra[4:9] == struct.pack("<BI", 1, zlib.crc32(raw)):
            return from_bytes(extra[9 : 4 + size])
        extra = extra[4 + size :]
    return None


def _code_page(names: Sequence[bytes], manifests: bytes) -> str | None:
    text = unquote(manifests.decode("utf-8", "replace"))

    def found(page: str) -> int:
        parts = {part for name in names[:_MOST_NAMES] for part in re.split(r"[/\\]", name.decode(page, "replace"))}
        return sum(part in text for part in parts if not part.isascii() and "\ufffd" not in part)

    best = max(_CODE_PAGES, key=found) if text else None
    return best if best and found(best) else None


def _decoded(info: zipfile.ZipInfo, page: str | None) -> str:
    raw = info.orig_filename.encode("cp437")
    if page:
        return raw.decode(page, "surrogateescape")
    return from_bytes(raw) if info.create_system == _UNIX else info.orig_filename


def _as_utf8(data: bytes) -> bytes:
    return data.decode(encoding, "ignore").encode() if (encoding := marked_encoding(data)) else data


def _as_path(name: str, info: zipfile.ZipInfo) -> str:
    if info.create_system != _UNIX:  # some Windows tools write their own separator
        name = name.replace("\\", "/")
    return re.sub(r"^(\./)+", "", name)
