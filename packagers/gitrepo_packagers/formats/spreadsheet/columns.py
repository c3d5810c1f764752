"""What the heading of a column means."""

import re
from typing import NamedTuple

from gitrepo_store import InputError
from gitrepo_store.model.fields import field_name, usual_case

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
    """What a column holds. `role` is one of the constants above, or the name of a field, which has a dot."""

    role: str
    language: str | None = None


def column_for(heading: str) -> Column | None:
    """None for a heading that the model has no place for."""
    name, bracket, language = heading.strip().partition("[")
    if bracket and not re.fullmatch(r"[\w*-]*\]", language):
        return None
    role = _ROLES.get(re.sub(r"[\s_-]", "", name.lower().rstrip(" ?:")))
    try:
        return Column(role or field_name(usual_case(name)), language.rstrip("*]") or None)
    except InputError:
        return None
