"""What a version says about one file or metadata record."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Literal

Storage = Literal["blob", "lfs", "external", "missing", "folder", "redacted"]

BINARY_BLOB_LIMIT = 2**20
BLOB_LIMIT = 16 * 2**20
BINARY_PROBE = 8192
EMPTY_SHA256 = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"


@dataclass(frozen=True, slots=True, kw_only=True)
class File:
    """A file, a metadata record or an empty folder. `Spool.add` makes one from bytes.

    Attributes:
        storage: `blob` or `lfs` for bytes in the store, `external` for a URL in place of bytes, `missing` for bytes
            that an import could not find, `folder` for an empty folder, `redacted` for bytes that were erased.
        size: The length in bytes. Required for `blob` and `lfs`.
        sha256: The digest of the bytes in lower-case hex. Required for `blob` and `lfs`, and otherwise None.
        media_type: Such as "image/tiff".
        label: A name to show to readers.
        bundle: A DSpace bundle, such as "ORIGINAL".
        modified: The modification time that it arrived with, which a checkout sets again. Or when it was redacted.
        url: Where external content lies, or where the source placed missing content.
        digests: The checksums that it arrived with, by hashlib's name for the algorithm, in lower-case hex.
        internal: It is shown only to those who may see submitters.
        properties: Further facts, which stay when the content is replaced.
        source: An importer's notes on this content. They go when it is replaced, and are never public.
    """

    storage: Storage
    size: int | None = None
    sha256: str | None = None
    media_type: str = ""
    label: str = ""
    bundle: str | None = None
    modified: datetime | None = None
    url: str | None = None
    digests: Mapping[str, str] = field(default_factory=dict)
    internal: bool = False
    properties: Mapping[str, str] = field(default_factory=dict)
    source: Mapping[str, str] = field(default_factory=dict)

    @property
    def has_content(self) -> bool:
        """Whether there are bytes to read: it is not external, missing, redacted or a folder."""
        return self.storage == "blob" or self.storage == "lfs"

    @property
    def content_key(self) -> str | None:
        """By what a policy knows the file under any name: the SHA-256 of its bytes or, with none, of its URL.

        Empty content tells nothing, so it has none.
        """
        if self.sha256 is None and self.url:
            return hashlib.sha256(self.url.encode("utf-8", "surrogatepass")).hexdigest()
        return None if self.sha256 == EMPTY_SHA256 else self.sha256

    def with_content(self, other: "File") -> "File":
        """Put other content under this file's description.

        Args:
            other: The file whose content to take.

        Returns:
            A copy of `other` with this file's `media_type`, `label`, `bundle`, `internal` and `properties`.
        """
        return replace(
            other,
            media_type=self.media_type,
            label=self.label,
            bundle=self.bundle,
            internal=self.internal,
            properties=self.properties,
        )


@dataclass(frozen=True, kw_only=True)
class FileFormat:
    """What `identify` found one content to be, under a name with one extension.

    Attributes:
        puid: The format's id in the PRONOM registry, such as "fmt/353". Empty if no format matches.
        name: What PRONOM calls it.
        version: The version of the format, if PRONOM tells it from others.
        media_type: The one that PRONOM gives, if any.
        basis: What matched, in Siegfried's words: bytes, a container's parts, text, or only the extension.
        warning: Siegfried's doubt, such as "match on extension only".
        mismatch: The extension belies the content.
        signatures: The program and the signature files that were used.
        identified: When.
    """

    puid: str = ""
    name: str = ""
    version: str = ""
    media_type: str = ""
    basis: str = ""
    warning: str = ""
    mismatch: bool = False
    signatures: str
    identified: datetime


EMPTY_FOLDER = File(storage="folder")


def goes_to_lfs(size: int, start: bytes) -> bool:
    """Git's deltas pay for text and small files; the rest is kept as plain files."""
    return size > BLOB_LIMIT or (size > BINARY_BLOB_LIMIT and b"\0" in start[:BINARY_PROBE])


def file_problem(file: File) -> str | None:
    """Why no version can hold `file`, if none can."""
    if file.has_content:
        digest = file.sha256 or ""
        if len(digest) != 64 or digest.strip("0123456789abcdef") or file.size is None or file.size < 0:
            return "it lacks a size or a SHA-256"
        if file.storage == "blob" and file.size > BLOB_LIMIT:
            return "it is too large for a blob"
    elif file.sha256 is not None:
        return "it has a SHA-256 but no content"
    elif file.storage not in ("folder", "redacted") and not file.url:
        return "it has neither content nor a URL"
    return None
