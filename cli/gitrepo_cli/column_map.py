"""The option --map: what the headings of a spreadsheet mean."""

import os
from collections.abc import Iterator, Sequence

from gitrepo_store import InputError
from gitrepo_store.model.text import decode_text

_MOST_BYTES = 2**20


def column_map(options: Sequence[str] | None) -> dict[str, str]:
    """Each option is HEADING=FIELD, or a file of such lines."""
    mapping: dict[str, str] = {}
    for option in options or ():
        for where, line in _lines(option) if os.path.exists(option) else [("--map", option)]:
            heading, _, target = (_bare(part) for part in _bare(line).rpartition("="))
            if not (heading and target):
                alternative = ", or name a file of such lines" * (where == "--map")
                raise InputError(
                    f"{where}: {line!r:.100} is no mapping. Write it like Photographer=dc.creator{alternative}."
                )
            if mapping.setdefault(heading, target) != target:
                raise InputError(f"{where}: {heading!r} is mapped to {mapping[heading]} already. Keep one of the two.")
    return mapping


def _lines(path: str) -> Iterator[tuple[str, str]]:
    with open(path, "rb") as stream:
        data = stream.read(_MOST_BYTES + 1)
    if len(data) > _MOST_BYTES:
        raise InputError(f"{path} is too large to be a list of mappings.")
    if not (text := decode_text(data, path)).strip():
        raise InputError(f"{path} is empty. Give it a line such as Photographer=dc.creator for each column.")
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line and not line.startswith("#"):
            yield f"{path}, line {number}", line.removeprefix("--map ")


def _bare(text: str) -> str:
    """Without the quotation marks that a shell would have taken off."""
    text = text.strip()
    is_quoted = len(text) > 1 and text[0] + text[-1] in ("''", '""', "‘’", "“”") and text[0] not in text[1:-1]
    return text[1:-1].strip() if is_quoted else text
