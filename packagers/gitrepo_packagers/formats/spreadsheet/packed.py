"""Finding the sheet in an archive that holds it with its files."""

import os
from dataclasses import replace

from gitrepo_store import InputError

from ...archives.reader import is_desktop_junk
from ..base import Candidate, Source
from .columns import FILE, FOLDER
from .reader import sources_of
from .sheet import SUFFIXES, Layout, Sheet, read_sheet


def rows_in(folder: str, archive: Candidate) -> list[Source] | None:
    """`folder` is what the archive unpacked to. None if no sheet lies at its top."""
    while len(names := _names(folder)) == 1 and os.path.isdir(f"{folder}/{names[0]}"):
        folder = f"{folder}/{names[0]}"
    paths = [*names, *(f"_data/{name}" for name in (_names(f"{folder}/_data") if "_data" in names else ()))]
    layout, sheets, errors = Layout(archive.mapping, archive.separator), dict[str, Sheet](), []
    for path in (each for each in paths if each.lower().endswith(SUFFIXES) and not each.lower().endswith(".txt")):
        try:
            sheet = read_sheet(f"{folder}/{path}", f"{archive.name}/{path}", archive.limits, layout)
        except InputError as error:  # it may be one of the files that the sheet lists
            errors.append(error)
            continue
        if sheet and (sheet.has(FOLDER, FILE) or (len(paths) == 1 and sheet.has("dc.title"))):
            sheets[path] = sheet
    listed = {text for sheet in sheets.values() for row in sheet.rows for text in row.parts(FOLDER, FILE)}
    if len(found := [path for path in sheets if path not in listed]) > 1:
        raise InputError(f"It holds several sheets: {', '.join(map(repr, found))}. Unpack it, and name one of them.")
    if not found:
        if errors:
            raise errors[0]
        return None
    candidate = replace(archive, path=f"{folder}/{found[0]}", name=f"{archive.name}/{found[0]}")
    return sources_of(sheets[found[0]], candidate, archive.path)


def _names(folder: str) -> list[str]:
    names = os.listdir(folder) if os.path.isdir(folder) else []
    return sorted(
        name for name in names if not (is_desktop_junk(name) or name.startswith(("~$", ".~lock", "__MACOSX")))
    )
