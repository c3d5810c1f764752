"""A citation as plain text, BibTeX, RIS and CSL-JSON."""

import re

from gitrepo_store.model.names import Name
from gitrepo_store.model.output import json_text
from gitrepo_store.model.work_dates import NO_DATE, WorkDate

from .work import Work

# BibTeX counts braces even behind a backslash, so they are spelled out.
_TEX = str.maketrans(
    {character: f"\\{character}" for character in "#$%&_"}
    | {"\\": r"\textbackslash{}", "{": r"\textbraceleft{}", "}": r"\textbraceright{}"}
    | {"~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}", ">": r"\textgreater{}"}
)


def text(work: Work) -> str:
    """Creators (year). Title (Version N). Publisher. Link"""
    names = "; ".join([name.text for name in work.creators] or (f"{name.text} (ed.)" for name in work.editors))
    title = work.title + (f" (Version {work.revision})" if work.revision else "")
    year = f"({work.issued.label})"
    parts = [f"{names} {year}", title] if names else [f"{title} {year}"]
    sentences = (part if part[-1] in ".?!" else f"{part}." for part in (*parts, work.publisher) if part)
    return f"{' '.join(sentences)} {work.url or work.draft_note or work.ref}\n"


def bibtex(work: Work) -> str:
    entries = {
        "author": " and ".join(map(_tex_name, work.creators)),
        "editor": " and ".join(map(_tex_name, work.editors)),
        "title": f"{{{work.title.translate(_TEX)}}}",  # the second pair of braces keeps its capitals
        "year": work.issued.label.translate(_TEX).replace("–", "--"),
        "publisher": work.publisher.translate(_TEX),
        "version": work.revision,
        "doi": work.doi and re.sub(r"[{}\\]", lambda match: f"%{ord(match[0]):02X}", work.doi),
        "url": work.url,
        "note": work.draft_note.translate(_TEX),
    }
    key = re.sub("[^A-Za-z0-9.:-]", "_", work.ref).replace(":", "-")
    lines = "".join(f"  {name} = {{{value}}},\n" for name, value in entries.items() if value)
    return f"@{work.kind.bibtex}{{{key},\n{lines}}}\n"


def ris(work: Work) -> str:
    issued = work.issued
    in_our_era = bool(issued.first and issued.first > 0)
    entries = [
        ("TY", work.kind.ris),
        *(("AU", name.text) for name in work.creators),
        *(("A2", name.text) for name in work.editors),
        ("TI", work.title),
        ("PY", f"{issued.first:04}" if in_our_era else ""),
        (
            "DA",
            "/".join(f"{part:02}" for part in issued.parts).zfill(4) if in_our_era and issued.parts else issued.label,
        ),
        ("PB", work.publisher),
        ("ET", str(work.revision or "")),
        ("AB", work.abstract),
        *(("KW", field.value) for field in work.subjects),
        ("LA", work.language),
        ("DO", work.doi),
        ("UR", work.url),
        ("N1", work.draft_note),
    ]
    return "".join(f"{tag}  - {value}\n" for tag, value in entries if value) + "ER  - \n"


def csl_json(work: Work) -> str:
    """An array of one item, which is what citation processors read."""
    return json_text([csl_item(work)])


def csl_item(work: Work) -> dict[str, object]:
    item = {
        "id": work.pid or work.ref,
        "type": work.kind.csl,
        "title": work.title,
        "author": [*map(_csl_name, work.creators)],
        "editor": [*map(_csl_name, work.editors)],
        "issued": _csl_date(work.issued),
        "publisher": work.publisher,
        "version": work.revision and str(work.revision),
        "language": work.language,
        "abstract": work.abstract,
        "DOI": work.doi,
        "URL": work.url,
        "note": work.draft_note,
    }
    return {name: value for name, value in item.items() if value}


def _tex_name(name: Name) -> str:
    """Braces keep BibTeX from splitting a body's name, or one that holds the word `and`."""
    if name.family and not re.search(r"(?i)\band\b", name.text):
        return ", ".join(filter(None, (name.family, name.suffix, name.given))).translate(_TEX)
    return f"{{{name.text.translate(_TEX)}}}"


def _csl_name(name: Name) -> dict[str, str]:
    parts = (
        {"family": name.family, "given": name.given, "suffix": name.suffix} if name.family else {"literal": name.text}
    )
    return {part: text for part, text in parts.items() if text}


def _csl_date(issued: WorkDate) -> dict[str, object] | None:
    """None for `n.d.`, which each style has its own word for."""
    if issued.first is None:
        return None if issued.label == NO_DATE else {"literal": issued.label}
    return {"date-parts": [issued.parts] if issued.parts else [[issued.first], [issued.last]]}
