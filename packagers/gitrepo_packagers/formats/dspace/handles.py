"""DSpace's handles, and the system ids that they give."""

import hashlib
import re
from urllib.parse import quote

from gitrepo_store import InputError
from gitrepo_store.model.ids import check_id
from gitrepo_store.model.paths import to_bytes

_HANDLE = re.compile(r"(?:hdl:|https?://hdl\.handle\.net/)?([^\s/:]+/[^\s\x00-\x1f\x7f\ud800-\udfff]+)")


def as_handle(text: str | None) -> str | None:
    """The bare handle in `text`, if it is one."""
    match = _HANDLE.fullmatch((text or "").strip())
    return match[1] if match else None


def split_version(handle: str) -> tuple[str, int | None]:
    """An item's handle without its version number, and that number."""
    match = re.fullmatch(r"([^/]+/.+)\.([1-9][0-9]{0,3})", handle)
    return (match[1], int(match[2])) if match else (handle, None)


def system_id(base: str) -> str:
    """The same in every run, so that relatives can name each other whichever of them arrives first."""
    prefix, _, suffix = base.partition("/")
    try:
        return check_id(f"hdl.{prefix}:{quote(to_bytes(suffix), safe='')}")
    except InputError:
        return f"hdl.digest:{hashlib.sha256(to_bytes(base)).hexdigest()[:32]}"
