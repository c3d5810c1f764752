"""`cite`: one version, in one of the formats."""

from typing import Literal, get_args

from gitrepo_store import InputError, View
from gitrepo_store.util.api import public

from .csl import styled
from .datacite import datacite
from .styles import bibtex, csl_json, ris, text
from .work import describe

CitationFormat = Literal["text", "bibtex", "csl-json", "datacite", "ris"]


@public
def cite(
    view: View, ref: str, *, format: CitationFormat = "text", floating: bool = False, style: str | None = None
) -> str:
    """Cite exactly the version that a reference names. A draft is cited as unpublished, by its system id.

    Args:
        view: A `Store`, or a view of one for some audience.
        ref: The object, version or revision to cite.
        format: "text", "bibtex", "csl-json", "datacite" or "ris".
        floating: Cite the object as a whole: its latest revision, under the id that follows later ones.
        style: For "text", a style such as "apa", "chicago" or "mla", or the id of any other in the CSL repository.

    Returns:
        The citation, which ends in a newline.

    Raises:
        InputError: `format` or `style` is no choice.
        UnsupportedError: `style` is given, and the extra `csl` is not installed.
        NotFoundError: `ref` names nothing that `view` may see.
        AccessError: A policy closes the object to `view`.
        GoneError: The object was withdrawn or purged.
        StateError: "datacite" is asked of a version with no persistent id, or `floating` of an unreleased object.
    """
    if format not in get_args(CitationFormat):
        raise InputError(f"{format!r} is no citation format. Use one of {', '.join(get_args(CitationFormat))}.")
    if style is not None and format != "text":
        raise InputError(f"A style is for a citation as text, and not as {format}.")
    work = describe(view, ref, floating, embargo=format == "datacite")
    if style is not None:
        return styled(work, style)
    if format == "datacite":
        return datacite(work, view.revisions(work.ref))
    return {"text": text, "bibtex": bibtex, "csl-json": csl_json, "ris": ris}[format](work)
