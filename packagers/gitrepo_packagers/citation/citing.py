"""`cite`: one version, in one of the formats."""

from typing import Literal, get_args

from gitrepo_store import InputError, View
from gitrepo_store.util.api import public

from .datacite import datacite
from .styles import bibtex, csl_json, text
from .work import describe

CitationFormat = Literal["text", "bibtex", "csl-json", "datacite"]


@public
def cite(view: View, ref: str, *, format: CitationFormat = "text", floating: bool = False) -> str:
    """Cite exactly the version that a reference names. A draft is cited as unpublished, by its system id.

    Args:
        view: A `Store`, or a view of one for some audience.
        ref: The object, version or revision to cite.
        format: "text", "bibtex", "csl-json" or "datacite".
        floating: Cite the object as a whole: its latest revision, under the id that follows later ones.

    Returns:
        The citation, which ends in a newline.

    Raises:
        InputError: `format` is no choice.
        NotFoundError: `ref` names nothing that `view` may see.
        AccessError: A policy closes the object to `view`.
        GoneError: The object was withdrawn or purged.
        StateError: "datacite" is asked of a version with no persistent id, or `floating` of an unreleased object.
    """
    if format not in get_args(CitationFormat):
        raise InputError(f"{format!r} is no citation format. Use one of {', '.join(get_args(CitationFormat))}.")
    work = describe(view, ref, floating)
    if format == "datacite":
        return datacite(work, view.revisions(work.ref))
    return {"text": text, "bibtex": bibtex, "csl-json": csl_json}[format](work)
