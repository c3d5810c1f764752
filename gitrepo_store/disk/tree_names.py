"""Names in a git tree, and the .gitattributes that mark LFS files."""

import hashlib
import re
from collections.abc import Iterable

from ..model.paths import to_bytes

TOP_ATTRIBUTES = b"* -text -ident -filter\n"
ATTRIBUTES = b".gitattributes"
_MAX_NAME = 255
# HFS+ ignores these code points, so git does too when it looks for ".git".
_IGNORED_BY_HFS = "[\u200c-\u200f\u202a-\u202e\u206a-\u206f\ufeff]"
_RESERVED = (
    r"(?ai)\.git(attributes|modules|ignore)?(?![a-z0-9_-])"  # what git acts on
    r"|(g[a-z0-9]{0,5})?~[0-9]+[ .]*(:|$)"  # their short names on NTFS
    r"|%[0-9a-f]{2}"  # what would look escaped
)


def tree_name(name: str) -> bytes:
    """The name under which git holds a file or folder: itself, unless git would refuse it or act on it."""
    raw = to_bytes(name)
    visible = name if name.isascii() else re.sub(_IGNORED_BY_HFS, "", name)
    suspect = visible[:1] in ".~%gG" and re.match(_RESERVED, visible)
    if not suspect and len(raw) <= _MAX_NAME and "\\" not in name:
        return raw
    escaped = b"%%%02X" % raw[0] + re.sub(rb"[^A-Za-z0-9._~-]", lambda m: b"%%%02X" % m[0][0], raw[1:])
    if len(escaped) <= _MAX_NAME:
        return escaped
    return escaped[:180] + b"%~" + hashlib.sha256(raw).hexdigest()[:32].encode()


def lfs_attributes(names: Iterable[bytes]) -> bytes:
    """The .gitattributes of a folder whose LFS files have these tree names."""
    return b"".join(_pattern(name) + b" filter=lfs diff=lfs merge=lfs -text\n" for name in sorted(names))


def lfs_pointer(sha256: str, size: int) -> bytes:
    return f"version https://git-lfs.github.com/spec/v1\noid sha256:{sha256}\nsize {size}\n".encode()


def _pattern(name: bytes) -> bytes:
    pattern = b"/" + re.sub(rb"[*?\[]", rb"\\\g<0>", name)
    if re.fullmatch(rb"[!#-~]+", pattern):
        return pattern
    return b'"' + re.sub(rb"[^!#-\[\]-~]", lambda match: b"\\%03o" % match[0][0], pattern) + b'"'
