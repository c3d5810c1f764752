"""A package with a main METS and one more for each page, as the Czech NDK has it."""

import re
from collections.abc import Iterator, Mapping

from gitrepo_store import InputError
from gitrepo_store.model.xml import parse_xml
from gitrepo_store.packaging import File

from ..base import Candidate, ReadContext, Statement, root_element
from ..common.access import about
from ..common.descriptions import xml_of
from ..common.statements import document_statements
from .document import href_of, is_mets
from .package import ManifestLocation, possible_paths

_MOST_TRIED = 3
_LINK_TO_XML = rb"""(?i)(?:href|LOCREF)=["'][^"':]+\.xml["']"""


def find_main_mets(candidate: Candidate) -> ManifestLocation | None:
    """The METS at the top of a folder that lists other METS as its files, and all of those beside it."""
    archive = candidate.archive
    if archive is None or archive.has("dublin_core.xml"):
        return None
    names = [name for name in archive.children()[1] if name.lower().endswith(".xml")]
    # A folder may hold thousands of unrelated documents, so few are opened.
    likely = sorted(
        names, key=lambda name: ("mets" not in name.lower(), bool(re.search(r"\d{3}\D*$", name)), len(name))
    )
    for name in likely[:_MOST_TRIED]:
        if is_mets(candidate.root_of(name)) and (listed := _listed_xml(candidate, name)):
            others = (each for each in names if each != name and each not in listed)
            if any(is_mets(candidate.root_of(each)) for each in listed) and not any(
                is_mets(candidate.root_of(each)) for each in others
            ):
                return ManifestLocation(candidate.path, candidate.name, name)
    return None


def page_statements(files: Mapping[str, File], context: ReadContext) -> Iterator[Statement]:
    """What the METS documents among the files say about access, which holds for the files that each lists."""
    for path, file in files.items():
        if file.sha256 and not file.internal and "mets" in path.lower() and path.lower().endswith(".xml"):
            root = xml_of(file, context) if is_mets(root_element(context.spool.read(file.sha256))) else None
            if root is not None and (found := list(document_statements(root, path))):
                links = (href_of(each) for each in root.iter("{*}FLocat"))
                places = (p for href in links for at in ("", path.rpartition("/")[0]) for p in possible_paths(href, at))
                yield from about(found, *{place for place in places if place in files})


def _listed_xml(candidate: Candidate, name: str) -> set[str]:
    assert candidate.archive is not None
    try:
        data = candidate.archive.read(name)
        root = parse_xml(data, name, candidate.limits) if re.search(_LINK_TO_XML, data) else None
    except InputError:
        return set()
    if root is None:
        return set()
    pages = (
        each
        for each in root.iterfind(".//{*}div/{*}mptr")
        if "page" in next(each.iterancestors()).get("TYPE", "").lower()
    )
    places = (place for link in (*root.iter("{*}FLocat"), *pages) for place in possible_paths(href_of(link)))
    return {place for place in places if place.lower().endswith(".xml") and place != name}
