"""METS from any other producer as an object of one version: bare, in a folder, zipped or in a bag."""

import re
from collections.abc import Iterator
from dataclasses import replace

from gitrepo_store import Field
from gitrepo_store.model.crosswalk.description import completed
from gitrepo_store.model.xml import Element, split_tag
from gitrepo_store.packaging import History

from ..bagit import contents
from ..bagit.metadata import BagMetadata
from ..bagit.validation import is_bag
from ..base import Candidate, ReadContext, Source, Statement, root_element
from ..common.access import about, closed_files
from ..common.statements import file_statements, is_metadata_path
from ..common.unmapped_data import xml_record
from ..mets.markup import XLINK
from .descriptions import fields_of, records_of
from .document import Mets, find_mets, has_usual_name, href_of, is_mets, remote_url, standalone
from .files import Files
from .incoming_version import IncomingVersion, name_of
from .package import ManifestLocation, Package, open_package
from .pages import find_main_mets, page_statements
from .rights import stated_access

_MOST_TRIED_IN_A_BAG = 20
_BIBLIOGRAPHIC = "(?i)volume|issue|monograph|year|month|day|title"
_KEPT_RECORDS = ("MODS", "MARC", "EAD", "LIDO", "TEIHDR", "VRA", "DATACITE", "DDM", "KITODO", "RDF")


def find(candidate: Candidate) -> list[Source] | None:
    archive = candidate.archive
    if archive and archive.has(contents.NAME):
        return None  # METS is just one of the files of our own bag
    if archive and is_bag(archive):
        location = _in_bag(candidate)
    else:
        found = find_mets(candidate)
        location = found[0] if found else find_main_mets(candidate)
    return location and [Source(__name__, candidate.name, candidate.path, location, lacks_id=True)]


def read(source: Source, context: ReadContext) -> History:
    incoming = IncomingVersion(context)
    with open_package(source.data, context) as package:
        mets = Mets(package, package.manifest)
        bag = BagMetadata(b, {entry: b.take(entry) for entry in b.tag_files}, context) if (b := package.bag) else None
        _describe(mets, incoming, bag, name_of(source.name))
        paths: dict[str, str] = {}
        _add_files(mets, incoming, paths)
        incoming.keep_original("METS", mets.original)
        if package.whole and not package.bag and not has_usual_name(package.manifest):
            incoming.note_bare_form()
        for part in _parts(package, mets):
            _add_files(part, incoming, paths)
            if part.name not in paths:
                incoming.add(part.name, part.original)
        incoming.statements += page_statements(incoming.state.files, context)
        unlisted = {package.path_of(entry) for entry in package.rest()[0]}
        # Logs and other copies may tell what a restricted file holds.
        incoming.close(package, hide_rest=bool(closed_files(incoming.statements)))
        for path in filter(is_metadata_path, sorted(unlisted & incoming.state.files.keys())):
            incoming.statements += file_statements(path, incoming.state.files[path], context)
        incoming.statements += bag.statements(list(incoming.state.files)) if bag else ()
        return incoming.as_new_object("Import a METS package", mets.date, mets.agent)


def _in_bag(candidate: Candidate) -> ManifestLocation | None:
    if found := find_mets(candidate, "data"):
        return found[0]
    names = candidate.archive.children("data")[1] if candidate.archive else []
    named = [f"data/{name}" for name in names if name.lower().endswith(".xml") and "mets" in name.lower()]
    documents = [entry for entry in named[:_MOST_TRIED_IN_A_BAG] if is_mets(candidate.root_of(entry))]
    return ManifestLocation(candidate.path, candidate.name, documents[0]) if len(documents) == len(named) == 1 else None


def _parts(package: Package, mets: Mets) -> list[Mets]:
    """The documents in the package that it points to, such as those of E-ARK's representations."""
    links = (href_of(each) for each in mets.all("mptr") if href_of(each) and not remote_url(each))
    entries = dict.fromkeys(package.locate(href, mets.folder, mets.name) for href in links) if package.whole else {}
    others = (entry for entry in entries if entry and entry != package.manifest)
    return [Mets(package, entry) for entry in others if is_mets(root_element(package.archive.chunks(entry)))]


def _whole(mets: Mets) -> list[Element]:
    """The divisions that stand for the object. A volume may lie inside one that only points to its series."""
    tops = [] if (top := mets.top) is None else [top]
    inner = mets.children(tops[0], "div") if tops and mets.children(tops[0], "mptr") else []
    tops = [*inner, *tops] if len(inner) == 1 else tops
    if tops and not fields_of(mets.sections(*tops)):  # Archivematica describes the folder `objects`
        tops += (div for div in mets.children(tops[0], "div") if div.get("LABEL") == "objects")
    # E-ARK points to the package's metadata from a division of its own.
    below = (div for top in tops[:1] for div in mets.children(top, "div") if not mets.children(div, "fptr"))
    return [*tops, *(div for div in below if div.get("LABEL", "").lower().partition("/")[0] == "metadata")]


def _describe(mets: Mets, incoming: IncomingVersion, bag: BagMetadata | None, name: str) -> None:
    whole = _whole(mets)
    sections = [*mets.sections(*whole), *mets.unlinked()]
    # An issue may lie in a volume, in a title, each the only part of the one around it.
    inner = [] if not whole else list(_only_parts(mets, whole[0]))
    described = [fields_of(each) for each in (*map(mets.sections, (*whole, *inner)), mets.unlinked())]
    fields = completed(next(filter(None, described), []), described)
    identifier = mets.root.get("OBJID", "").strip()
    if identifier and Field("dc.identifier", identifier) not in fields:
        fields.append(Field("dc.identifier", identifier))
    if bag:
        named, tagged = {field.name for field in fields}, bag.fields()
        fields = completed([*fields, *(field for field in tagged if field.name not in named)], [tagged])
    labels = (each.get("LABEL", "").strip() for each in (mets.root, *whole[:1]))
    incoming.describe(fields, next(filter(None, labels), identifier or name))
    incoming.statements += stated_access(sections)
    for section in sections:
        if section.use == "dmdSec" and len(section.content) == 1:
            record = next((each.name for each in records_of([section])), section.kind)
            if record in _KEPT_RECORDS and record not in incoming.state.records:
                incoming.state.records[record] = xml_record(incoming.context, standalone(section.content[0]))


def _only_parts(mets: Mets, div: Element) -> Iterator[Element]:
    while len(inner := mets.children(div, "div")) == 1 and re.search(_BIBLIOGRAPHIC, inner[0].get("TYPE", "")):
        yield (div := inner[0])


def _add_files(mets: Mets, incoming: IncomingVersion, paths: dict[str, str]) -> None:
    """`paths` has the place of each local file that was added, since several elements may list one."""
    files, package = Files(mets, incoming, line_ends=True), mets.package
    whole = _whole(mets) if mets.name == package.path_of(package.manifest) else []
    parts = [div for div in mets.all("div") if div not in whole and mets.linked(div)]
    inherited = _division_statements(mets, parts)
    of_groups = {each: stated_access(mets.sections(each)) for each in mets.all("fileGrp")}
    by_id: dict[str | None, str] = {}

    def add(element: Element, statements: list[Statement], *, internal: bool = False) -> str:
        name, file = files.fetch(element)
        file = replace(file, bundle=files.bundle(element), internal=internal)
        known = incoming.state.files.get(paths.get(name, ""))
        if known is None or (known.sha256, known.url) != (file.sha256, file.url):
            paths[name] = incoming.add(name, file, statements)
        else:
            incoming.statements += about(statements, paths[name])
        return paths[name]

    for element in mets.all("file"):
        around = files.groups(element)
        nested = any(split_tag(each)[1] == "file" for each in around)
        if (
            nested
            and not mets.children(element, "FContent")
            and not any(package.locate(href_of(at), mets.folder, mets.name) for at in mets.children(element, "FLocat"))
        ):
            continue  # it describes a part of the file around it, such as an entry of a zip
        placed = (found for each in (element, *around) for found in inherited.get(each.get("ID", ""), ()))
        grouped = (found for each in around for found in of_groups.get(each, ()))
        own = mets.sections(element)
        path = by_id[element.get("ID")] = add(element, [*stated_access(own), *grouped, *placed])
        incoming.file_fields.setdefault(path, []).extend(fields_of(own))
    for div in parts:
        shown = (by_id.get(pointer.get("FILEID")) for pointer in mets.all("fptr", "area", below=div))
        if start := next(filter(None, shown), None):  # a folder or a chapter is described at its first file
            incoming.file_fields.setdefault(start, []).extend(fields_of(mets.sections(div)))
    for reference in files.linked_metadata():
        section = reference.getparent()
        add(reference, [], internal=section is None or mets.section(section).use != "dmdSec")


def _division_statements(mets: Mets, parts: list[Element]) -> dict[str, list[Statement]]:
    """By the ID of a file or a group, the statements of the divisions in which it appears."""
    divisions = {div.get("ID"): div for div in mets.all("div")}
    pages: dict[str | None, list[Element]] = {}
    for link in mets.all("smLink"):  # from a chapter to its pages
        start, end = (link.get(f"{{{XLINK}}}{name}", "") for name in ("from", "to"))
        if end in divisions:
            pages.setdefault(start, []).append(divisions[end])
    found: dict[str, list[Statement]] = {}
    for div in parts:
        if statements := stated_access(mets.sections(div)):
            within = (div, *mets.all("div", below=div))
            for scope in (div, *(page for part in within for page in pages.get(part.get("ID"), ()))):
                for pointer in mets.all("fptr", "area", below=scope):
                    found.setdefault(pointer.get("FILEID", ""), []).extend(statements)
    return found
