"""Converts the author, date and files of a version between OCFL and our model."""

import re
from collections.abc import Mapping
from dataclasses import replace
from urllib.parse import quote, unquote

from gitrepo_store.model.media_types import guess_media_type
from gitrepo_store.model.text import xml_safe
from gitrepo_store.model.times import format_time
from gitrepo_store.packaging import File, Version

from .inventory import OcflVersion

_UNKNOWN = "application/octet-stream"


def files_of(version: OcflVersion, contents: Mapping[str, File]) -> dict[str, File]:
    """A version's files by logical path, which tells the media type better than a content path does."""
    files = {}
    for digest, paths in version.state.items():
        file = contents[digest]
        for path in paths:
            kind = guess_media_type(path)
            files[path] = file if kind in (file.media_type, _UNKNOWN) else replace(file, media_type=kind)
    return files


def author_of(version: OcflVersion) -> str:
    address = version.address or ""
    address = unquote(address.removeprefix("mailto:")) if address.startswith("mailto:") else address
    return f"{version.user or ''} {address and f'<{address}>'}".strip()


def version_facts(version: Version) -> dict[str, object]:
    """All of a version's block in an inventory but its state."""
    facts: dict[str, object] = {"created": format_time(version.timestamp), "message": xml_safe(version.message)}
    author = xml_safe(version.author)
    if match := re.fullmatch(r"([^<>]*)<([^<>\s]+)>", author):
        is_uri = re.match(r"[A-Za-z][A-Za-z0-9+.-]*:", match[2])
        address = match[2] if is_uri else "mailto:" + quote(match[2], safe="@+")
        facts["user"] = {"name": match[1].strip(), "address": address}
    elif author:
        facts["user"] = {"name": author}
    return facts
