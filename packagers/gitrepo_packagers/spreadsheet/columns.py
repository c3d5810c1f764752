"""What the heading of a column means."""

import re
from typing import NamedTuple

from gitrepo_store import InputError
from gitrepo_store.support import field_name

FOLDER, ID, CONTAINER, ACCESS, EMBARGO = "folder", "id", "container", "access", "embargo"
_ROLES = {
    **dict.fromkeys(("folder", "folders", "foldername", "folderpath", "directory", "dir", "path"), FOLDER),
    **dict.fromkeys(("file", "files", "filename", "filepath"), FOLDER),
    **dict.fromkeys(("id", "pid"), ID),
    **dict.fromkeys(("container", "parent"), CONTAINER),
    **dict.fromkeys(("access", "visibility", "policy"), ACCESS),
    **dict.fromkeys(("embargo", "embargountil", "embargodate", "embargoend"), EMBARGO),
    **dict.fromkeys(("author", "authors", "creators"), "dc.creator"),
    **dict.fromkeys(("keywords", "subjects"), "dc.subject"),
}


class Column(NamedTuple):
    """`role` is one of the constants above, or the name of a field, which has a dot."""

    role: str
    language: str | None = None


def meaning(heading: str) -> Column | None:
    """None for a heading that the model has no place for."""
    name, bracket, language = heading.strip().partition("[")
    if bracket and not re.fullmatch(r"[\w*-]*\]", language):
        return None
    role = _ROLES.get(re.sub(r"[\s_-]", "", name.lower()))
    try:
        return Column(role or field_name(_lowered(name)), language.rstrip("*]") or None)
    except InputError:
        return None


def _lowered(name: str) -> str:
    """`Title` and `DC.Title` mean dc.title, but dcterms.isPartOf keeps its capitals."""
    parts = re.split("[.:]", name.strip())
    return ".".join(part.lower() if part.isupper() else part[:1].lower() + part[1:] for part in parts)
