"""`cite`: one version, in one of the formats."""

from typing import Literal, get_args

from gitrepo_store import InputError, View

from .datacite import datacite
from .styles import bibtex, csl_json, text
from .work import describe

CitationFormat = Literal["text", "bibtex", "csl-json", "datacite"]


def cite(view: View, ref: str, *, format: CitationFormat = "text", floating: bool = False) -> str:
    """A citation of exactly the version that `ref` names, ending in a newline.

    `floating` cites the object as a whole: its latest revision, under the id that follows later ones.
    A draft is cited as unpublished, by its system id. DataCite needs a persistent id, and raises StateError
    without one. A withdrawn or purged object raises GoneError.
    """
    if format not in get_args(CitationFormat):
        raise InputError(f"{format!r} is no citation format. Use one of {', '.join(get_args(CitationFormat))}.")
    work = describe(view, ref, floating)
    if format == "datacite":
        return datacite(work, view.revisions(work.ref))
    return {"text": text, "bibtex": bibtex, "csl-json": csl_json}[format](work)
