"""DSpace's handles, and the system ids that they give."""

import hashlib
import re
from urllib.parse import quote

from gitrepo_store import InputError
from gitrepo_store.model.ids import check_id
from gitrepo_store.model.paths import to_bytes

from ..base import WriteContext
from ..cautions import Caution

_HANDLE = re.compile(r"(?:hdl:|https?://hdl\.handle\.net/)?([^\s/:]+/[^\s\x00-\x1f\x7f\ud800-\udfff]+)")
_OTHER_PREFIX = Caution(
    "would-be-refused",
    "DSpace refuses a handle whose prefix is neither its handle.prefix nor among its handle.additional.prefixes. "
    "If these go to DSpace, add their prefixes there:",
)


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


def check_prefix(handle: str, object_id: str, context: WriteContext) -> None:
    """A DSpace that takes over a store is given that store's prefix, and may know no other."""
    if (prefix := handle.partition("/")[0]) != context.view.settings.handle_prefix:
        context.cautions.add(_OTHER_PREFIX, object_id, prefix)
