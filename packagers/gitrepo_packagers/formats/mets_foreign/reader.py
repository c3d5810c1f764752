"""METS from any other producer as an object of one version: bare, in a folder, zipped or in a bag."""

from dataclasses import replace

from gitrepo_store import Field
from gitrepo_store.model.policies import strictest
from gitrepo_store.model.xml import Element, split_tag
from gitrepo_store.packaging import History, Policy

from ..bagit import contents
from ..bagit.info import tagged_fields
from ..bagit.rights import tagged_policy
from ..bagit.validation import is_bag
from ..base import Candidate, ReadContext, Source, root_element
from ..common.unmapped_data import xml_record
from ..mets.markup import XLINK
from .descriptions import MODS, fields_of
from .document import Mets, find_mets, href_of, is_mets, remote_url, standalone
from .files import Files
from .incoming_version import IncomingVersion, name_of
from .package import ManifestLocation, Package, open_package
from .rights import stated_policy

_MOST_TRIED_IN_A_BAG = 20


def find(candidate: Candidate) -> list[Source] | None:
    archive = candidate.archive
    if archive and archive.has(contents.NAME):
        return None  # METS is just one of the files of our own bag
    if archive and is_bag(archive):
        location = _in_bag(candidate)
    else:
        found = find_mets(candidate)
        location = found[0] if found else None
    return location and [Source(__name__, candidate.name, candidate.path, location, lacks_id=True)]


def read(source: Source, context: ReadContext) -> History:
    incoming = IncomingVersion(context)
    with open_package(source.data, context) as package:
        mets = Mets(package, package.manifest)
        _describe(mets, incoming, name_of(source.name))
        paths: dict[str, str] = {}
        for document in (mets, *_parts(package, mets)):
            _add_files(document, incoming, paths)
            if document is not mets and document.name not in paths:
                incoming.add(document.name, document.original)
        incoming.keep_original("METS", mets.original)
        if package.bag:
            incoming.policy = strictest([incoming.policy, tagged_policy(package.bag, context)])
        # Logs and other copies may tell what a restricted file holds.
        incoming.close(package, hide_rest=bool(incoming.policies))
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
    return tops


def _describe(mets: Mets, incoming: IncomingVersion, name: str) -> None:
    whole = _whole(mets)
    sections = [*mets.sections(*whole), *mets.unlinked()]
    fields = next(filter(None, (fields_of(mets.sections(div)) for div in whole)), None) or fields_of(sections)
    identifier = mets.root.get("OBJID", "").strip()
    if identifier and Field("dc.identifier", identifier) not in fields:
        fields.append(Field("dc.identifier", identifier))
    if bag := mets.package.bag:
        described = {field.name for field in fields}
        fields += (field for field in tagged_fields(bag) if field.name not in described)
    labels = (each.get("LABEL", "").strip() for each in (mets.root, *whole[:1]))
    incoming.describe(fields, next(filter(None, labels), identifier or name))
    incoming.policy = stated_policy(sections, "It", incoming.context)
    for section in sections:
        if section.use == "dmdSec" and len(section.content) == 1:
            record = "MODS" if split_tag(section.content[0])[0] == MODS else section.kind
            if record in ("MODS", "MARC", "EAD", "LIDO", "TEIHDR", "VRA") and record not in incoming.state.records:
                incoming.state.records[record] = xml_record(incoming.context, standalone(section.content[0]))


def _add_files(mets: Mets, incoming: IncomingVersion, paths: dict[str, str]) -> None:
    """`paths` has the place of each local file that was added, since several elements may list one."""
    files, package = Files(mets, incoming, line_ends=True), mets.package
    inherited = _division_policies(mets, incoming)
    of_groups = {each: _policy(mets, incoming, each) for each in mets.all("fileGrp")}

    def add(element: Element, policy: Policy, *, internal: bool = False) -> None:
        name, file = files.fetch(element)
        file = replace(file, bundle=files.bundle(element), internal=internal)
        known = incoming.state.files.get(paths.get(name, ""))
        if known is None or (known.sha256, known.url) != (file.sha256, file.url):
            paths[name] = incoming.add(name, file, policy)
        elif policy is not None:
            incoming.policies[paths[name]] = strictest([policy, incoming.policies.get(paths[name])])

    for element in mets.all("file"):
        around = files.groups(element)
        nested = any(split_tag(each)[1] == "file" for each in around)
        if (
            nested
            and not mets.children(element, "FContent")
            and not any(package.locate(href_of(at), mets.folder, mets.name) for at in mets.children(element, "FLocat"))
        ):
            continue  # it describes a part of the file around it, such as an entry of a zip
        placed = (policy for each in (element, *around) for policy in inherited.get(each.get("ID", ""), ()))
        add(element, strictest([_policy(mets, incoming, element), *map(of_groups.get, around), *placed]))
    for reference in files.linked_metadata():
        section = reference.getparent()
        add(reference, None, internal=section is None or mets.section(section).use != "dmdSec")


def _policy(mets: Mets, incoming: IncomingVersion, element: Element) -> Policy:
    sections = mets.sections(element)
    name = element.get("LABEL") or element.get("ID") or element.get("USE") or "A part"
    return stated_policy(sections, name, incoming.context) if sections else None


def _division_policies(mets: Mets, incoming: IncomingVersion) -> dict[str, list[Policy]]:
    """By the ID of a file or a group, the policies of the divisions in which it appears."""
    whole = set(_whole(mets)) if mets.name == mets.package.path_of(mets.package.manifest) else set()
    divisions = {div.get("ID"): div for div in mets.all("div")}
    pages: dict[str | None, list[Element]] = {}
    for link in mets.all("smLink"):  # from a chapter to its pages
        start, end = (link.get(f"{{{XLINK}}}{name}", "") for name in ("from", "to"))
        if end in divisions:
            pages.setdefault(start, []).append(divisions[end])
    found: dict[str, list[Policy]] = {}
    for div in mets.all("div"):
        if div not in whole and (policy := _policy(mets, incoming, div)) is not None:
            parts = (div, *mets.all("div", below=div))
            for scope in (div, *(page for part in parts for page in pages.get(part.get("ID"), ()))):
                for pointer in mets.all("fptr", "area", below=scope):
                    found.setdefault(pointer.get("FILEID", ""), []).append(policy)
    return found
