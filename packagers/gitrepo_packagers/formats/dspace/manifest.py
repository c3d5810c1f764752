"""DSpace's own use of METS, in AIPs and in SWORD deposits."""

import copy
import hashlib
from collections.abc import Sequence
from dataclasses import replace

from gitrepo_store import InputError
from gitrepo_store.model.fields import DIM, SUBMITTER_FIELDS
from gitrepo_store.model.xml import child_elements, parse_xml, serialise_xml, text_of
from gitrepo_store.packaging import Limits

from ..common.unmapped_data import xml_record
from ..mets.markup import METS
from ..mets_foreign.descriptions import MODS, dim_facts, fields_of
from ..mets_foreign.document import Mets, Section, first_time, href_of, standalone, within
from ..mets_foreign.files import Files
from ..mets_foreign.incoming_version import IncomingVersion, name_of
from ..mets_foreign.package import ManifestLocation, Package
from ..mets_foreign.rights import has_metsrights, metsrights, stated_access
from .aip_summary import KINDS, AipSummary, Contents
from .handles import as_handle

_PATHS = {"m": METS, "d": DIM}


def summarise(location: ManifestLocation, data: bytes, limits: Limits) -> AipSummary | None:
    """None if the AIP has no handle."""
    root = parse_xml(data, location.entry or "It", limits)
    if (kind := _kind(root.get("TYPE"))) not in KINDS:
        raise InputError(f"Its TYPE is {root.get('TYPE')!r:.80}, and not a DSpace site, community, collection or item.")
    if (handle := as_handle(root.get("OBJID"))) is None:
        return None
    parents, children = [], []
    for link in root.iterfind("m:structMap//m:mptr[@LOCTYPE='HANDLE']", _PATHS):
        role = next(link.iterancestors()).get("TYPE", "")
        if (linked := as_handle(href_of(link))) and role == "AIP Parent Link":
            parents.append(linked)
        elif linked:
            children.append((linked, _kind(role)))
    for field in root.iterfind("m:amdSec/m:sourceMD//d:field[@element='relation']", _PATHS):
        if field.get("qualifier") in ("isPartOf", "isReferencedBy") and (linked := as_handle(text_of(field))):
            parents.append(linked)
    digest = hashlib.sha256(data).hexdigest()
    return AipSummary(location, False, kind, handle, digest, tuple(dict.fromkeys(parents)), tuple(children))


def contents(package: Package, scope: str = "package") -> Contents:
    """`scope` goes into the address of each absent file."""
    incoming = IncomingVersion(package.context)
    mets = Mets(package, package.manifest)
    top = mets.top
    sections = mets.sections(top)
    if not any(section.use == "dmdSec" for section in sections):
        sections += mets.unlinked()
    incoming.describe(
        fields_of(sections), mets.root.get("LABEL") or mets.root.get("OBJID") or name_of(package.archive.name)
    )
    _keep_descriptions(sections, incoming)
    incoming.statements += metsrights(sections, silence_closes=True)
    primary = {pointer.get("FILEID") for pointer in ([] if top is None else mets.children(top, "fptr"))}
    files = Files(mets, incoming, scope=scope)
    # ORIGINAL first, so that its files have the first claim to their names.
    for element in sorted(mets.all("file"), key=lambda each: files.bundle(each) not in ("ORIGINAL", "CONTENT")):
        own = mets.sections(element)
        facts = _facts(own)
        name, file = files.fetch(element, facts.get("dc.title") or next(map(text_of, within(own, "originalName")), ""))
        bundle = files.bundle(element)
        notes = {"sequence": element.get("SEQ"), "source": facts.get("dc.title.alternative")}
        file = replace(
            file,
            bundle="ORIGINAL" if bundle in (None, "CONTENT") else bundle,
            label=facts.get("dc.description", ""),
            properties={"primary": "true"} if element.get("ID") in primary else {},
            source={key: note for key, note in notes.items() if note},
        )
        owners = (mets.sections(each) for each in (element, *files.groups(element)))
        incoming.add(name, file, (found for each in owners for found in metsrights(each, silence_closes=True)))
    for reference in files.linked_metadata():
        name, file = files.fetch(reference)
        incoming.add(name, replace(file, bundle="METADATA", internal=True))
    incoming.keep_original("METS", mets.original)
    incoming.close(package, hide_rest=True)
    facts = _facts(sections)
    date = mets.date or first_time(field.value for field in incoming.fields if field.name == "dc.date.accessioned")
    withdrawn = facts.get("dc.rights.accessRights", "").strip().upper() == "WITHDRAWN"
    stated = has_metsrights(sections)
    described = [] if stated else stated_access([each for each in sections if each.use in ("dmdSec", "rightsMD")])
    return Contents(incoming, date, facts.get("dc.creator") or mets.agent, withdrawn, stated, described)


def _kind(text: str | None) -> str:
    return (text or "").lower().removeprefix("dspace").strip()


def _facts(sections: Sequence[Section]) -> dict[str, str]:
    fields = (field for section in sections if section.kind == "AIP-TECHMD" for field in dim_facts(section))
    return {field.name: field.value for field in fields if field.value.strip()}


def _keep_descriptions(sections: Sequence[Section], incoming: IncomingVersion) -> None:
    records, context = incoming.state.records, incoming.context
    for root in (root for section in sections if section.use == "dmdSec" for root in section.content):
        if root.tag == f"{{{MODS}}}mods" and "MODS" not in records:
            # DSpace copies the provenance, with the submitter's address, into its MODS.
            hidden = any(field.name in SUBMITTER_FIELDS for field in incoming.fields) or any(
                note.get("type") == "provenance" for note in root.iter(f"{{{MODS}}}note")
            )
            records["MODS"] = replace(xml_record(context, standalone(root)), internal=hidden)
        elif root.tag == f"{{{DIM}}}dim" and any(field.get("authority") for field in child_elements(root)):
            whole = copy.deepcopy(root)  # a Field has no place for an authority
            whole.tail = None
            whole[:] = [field for field in child_elements(whole) if text_of(field).strip()]
            records["DIM"] = xml_record(context, serialise_xml(whole))
