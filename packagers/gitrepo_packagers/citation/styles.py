"""A citation as plain text, BibTeX and CSL-JSON."""

import re

from gitrepo_store.model.output import json_text

from .work import Work, personal_name

# BibTeX counts braces even behind a backslash, so they are spelled out.
_TEX = str.maketrans(
    {character: f"\\{character}" for character in "#$%&_"}
    | {"\\": r"\textbackslash{}", "{": r"\textbraceleft{}", "}": r"\textbraceright{}"}
    | {"~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}", ">": r"\textgreater{}"}
)


def text(work: Work) -> str:
    """Creators (year). Title (Version N). Publisher. Link"""
    names = "; ".join(work.creators or (f"{name} (ed.)" for name in work.editors))
    title = work.title + (f" (Version {work.revision})" if work.revision else "")
    year = f"({work.issued[0]})"
    parts = [f"{names} {year}", title] if names else [f"{title} {year}"]
    sentences = (part if part[-1] in ".?!" else f"{part}." for part in (*parts, work.publisher) if part)
    return f"{' '.join(sentences)} {work.url or work.draft_note or work.ref}\n"


def bibtex(work: Work) -> str:
    entries = {
        "author": " and ".join(map(_tex_name, work.creators)),
        "editor": " and ".join(map(_tex_name, work.editors)),
        "title": f"{{{work.title.translate(_TEX)}}}",  # the second pair of braces keeps its capitals
        "year": work.issued[0],
        "publisher": work.publisher.translate(_TEX),
        "version": work.revision,
        "doi": work.doi and re.sub(r"[{}\\]", lambda match: f"%{ord(match[0]):02X}", work.doi),
        "url": work.url,
        "note": work.draft_note.translate(_TEX),
    }
    key = re.sub("[^A-Za-z0-9.:-]", "_", work.ref).replace(":", "-")
    lines = "".join(f"  {name} = {{{value}}},\n" for name, value in entries.items() if value)
    return f"@{work.kind.bibtex}{{{key},\n{lines}}}\n"


def csl_json(work: Work) -> str:
    """An array of one item, which is what citation processors read."""
    item = {
        "id": work.pid or work.ref,
        "type": work.kind.csl,
        "title": work.title,
        "author": [*map(_csl_name, work.creators)],
        "editor": [*map(_csl_name, work.editors)],
        "issued": {"date-parts": [work.issued]},
        "publisher": work.publisher,
        "version": work.revision and str(work.revision),
        "language": work.language,
        "abstract": work.first("dc.description.abstract", "dcterms.abstract"),
        "DOI": work.doi,
        "URL": work.url,
        "note": work.draft_note,
    }
    return json_text([{name: value for name, value in item.items() if value}])


def _tex_name(name: str) -> str:
    """Braces keep BibTeX from splitting a body's name, or one that holds the word `and`."""
    splits_well = personal_name(name) and not re.search(r"(?i)\band\b", name)
    return name.translate(_TEX) if splits_well else f"{{{name.translate(_TEX)}}}"


def _csl_name(name: str) -> dict[str, str]:
    parts = personal_name(name)
    return {"family": parts[0], "given": parts[1]} if parts else {"literal": name}
