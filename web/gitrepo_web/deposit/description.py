"""The fields of the deposit form, read from a version and written back to an edit. Only what was changed is written."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gitrepo_store import Edit, Field, InputError, Settings

from .posted import Posted

_CC = "https://creativecommons.org"
_LICENCES = {
    "CC BY 4.0": f"{_CC}/licenses/by/4.0/",
    "CC BY-SA 4.0": f"{_CC}/licenses/by-sa/4.0/",
    "CC BY-NC 4.0": f"{_CC}/licenses/by-nc/4.0/",
    "CC BY-NC-ND 4.0": f"{_CC}/licenses/by-nc-nd/4.0/",
    "CC0 1.0": f"{_CC}/publicdomain/zero/1.0/",
    "In copyright": "http://rightsstatements.org/vocab/InC/1.0/",
}
TYPES = ("Article", "Book", "Dataset", "Image", "Moving image", "Report", "Software", "Sound", "Thesis")


class Box(NamedTuple):
    """It edits the first of `fields` that a version has. With `many` each line is a value, and otherwise the first."""

    fields: tuple[str, ...]
    many: bool = False

    def shown(self, fields: Sequence[Field]) -> tuple[str, list[Field]]:
        """The name of the field, and all its values."""
        name = next((name for name in self.fields if any(each.name == name for each in fields)), self.fields[0])
        return name, [each for each in fields if each.name == name]


BOXES = {
    "title": Box(("dc.title",)),
    "creators": Box(("dc.creator", "dc.contributor.author", "dcterms.creator"), many=True),
    "date": Box(("dc.date.issued", "dcterms.issued", "dc.date")),
    "type": Box(("dc.type", "dcterms.type")),
    "abstract": Box(("dc.description.abstract", "dcterms.abstract", "dc.description")),
    "subjects": Box(("dc.subject", "dcterms.subject"), many=True),
    "licence": Box(("dc.rights.uri", "dcterms.license")),
}


def licences(settings: Settings) -> Mapping[str, str]:
    """The address of each, by its name."""
    return settings.deposit.licences or _LICENCES


def values_of(fields: Sequence[Field]) -> dict[str, str]:
    return {key: _shown_text(key, box.shown(fields)[1]) for key, box in BOXES.items()}


def write_description(edit: Edit, posted: Posted, started: Sequence[Field], settings: Settings) -> None:
    """`started` are the fields that the form was filled from. A value that stays keeps its language."""
    before = values_of(started)
    for key, box in BOXES.items():
        if key not in posted or posted[key] == before[key]:
            continue
        name, old = box.shown(started)
        lines = filter(None, map(str.strip, posted[key].split("\n") if box.many else [posted[key]]))
        kept = {_one_line(each.value): each for each in old}
        new = [kept.get(line) or Field(name, line, old[0].language if old else None) for line in lines]
        _replace(edit, name, new if box.many else [*new, *old[1:]])
        if key == "licence":
            _name_licence(edit, started, before[key], posted[key], licences(settings))


def _name_licence(edit: Edit, started: Sequence[Field], old: str, new: str, offered: Mapping[str, str]) -> None:
    names = {address: name for name, address in offered.items()}
    if new and new not in names:
        raise InputError("Choose one of the licences on offer.")
    others = [each for each in started if each.name == "dc.rights" and each.value != names.get(old)]
    _replace(edit, "dc.rights", [*others, *([Field("dc.rights", names[new])] if new else [])])


def _replace(edit: Edit, name: str, fields: Sequence[Field]) -> None:
    edit.meta_set(name)
    for each in fields:
        edit.meta_add(name, each.value, language=each.language)


def _shown_text(key: str, fields: Sequence[Field]) -> str:
    """As a browser will send it back if nobody touches it."""
    if BOXES[key].many:
        return "\n".join(filter(None, (_one_line(each.value) for each in fields)))
    text = fields[0].value if fields else ""
    return text.replace("\r\n", "\n").replace("\r", "\n").strip() if key == "abstract" else _one_line(text)


def _one_line(text: str) -> str:
    return " ".join(text.split())
