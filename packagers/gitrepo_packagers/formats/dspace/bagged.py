"""The BagIt AIPs of DSpace's replication tasks, which have no METS."""

import hashlib
import re
from dataclasses import replace

from gitrepo_store import Field, InputError
from gitrepo_store.model.text import decode_text
from gitrepo_store.model.xml import Element, child_elements, parse_xml, text_of
from gitrepo_store.packaging import File

from ...archives.reader import Archive
from ..bagit.validation import MANIFEST, PAYLOAD, Bag
from ..base import Statement
from ..common.access import rule
from ..common.statements import field_statements
from ..common.unmapped_data import keep
from ..mets_foreign.document import first_time
from ..mets_foreign.incoming_version import IncomingVersion
from ..mets_foreign.package import ManifestLocation, Package
from ..mets_foreign.rights import dspace_grant, policy_of
from .aip_summary import KINDS, AipSummary, Contents
from .handles import as_handle

PROPERTIES = "data/object.properties"
_CONTAINER_FIELDS = {
    "name": "dc.title",
    "short_description": "dc.description.abstract",
    "introductory_text": "dc.description",
    "side_bar_text": "dc.description.tableofcontents",
    "copyright_text": "dc.rights",
    "license": "dc.rights.license",
    "provenance_description": "dc.provenance",
}
_COMPANIONS = ("-metadata.xml", "-policy.xml")


def summarise(location: ManifestLocation, archive: Archive) -> AipSummary | None:
    """None unless the bag is such an AIP."""
    facts = _properties(archive)
    if facts.get("bagType") != "AIP" or (kind := facts.get("objectType", "").lower()) not in KINDS:
        return None
    # Some versions misspell the key in a site's AIP.
    if (handle := as_handle(facts.get("objectId") or facts.get("obejctId"))) is None:
        raise InputError(f"{PROPERTIES} gives no handle as its objectId.")
    site = f"{handle.partition('/')[0]}/0"
    owners = (facts.get("ownerId") or (site if kind == "community" else ""), *facts.get("otherIds", "").split(","))
    members = _text(archive, "data/members").split() if archive.has("data/members") else []
    manifests = (match[0] for match in map(MANIFEST.fullmatch, archive.children()[1]) if match and not match[1])
    lines = sorted(line for name in manifests for line in archive.read(name).splitlines())
    return AipSummary(
        location,
        True,
        kind,
        handle,
        hashlib.sha256(b"\n".join(lines)).hexdigest(),
        parents=tuple(dict.fromkeys(filter(None, map(as_handle, owners)))),
        mentions=tuple(filter(None, map(as_handle, members))),
    )


def contents(package: Package, kind: str, handle: str, scope: str) -> Contents:
    incoming, archive = IncomingVersion(package.context), package.archive
    if package.bag is None:
        raise InputError("It lacks bagit.txt, so it is not a whole bag.")
    payload = sorted(e for e in (*package.bag.files, *package.bag.absent) if e.startswith(PAYLOAD))
    companions = {entry for entry in payload if entry.endswith(_COMPANIONS)}
    incoming.describe(_fields(package), f"DSpace {kind} {handle}")
    incoming.statements += _policy(package, "data/policy.xml")
    kept: dict[str, File] = {}
    for entry in sorted(payload, key=lambda each: not each.startswith("data/ORIGINAL/")):
        folder, _, name = package.path_of(entry).rpartition("/")
        if entry not in companions and (folder or re.match("bitstream_|logo", name)):
            _add_bitstream(package, incoming, entry, folder or "LOGO", scope)
        elif archive.has(entry):
            kept[package.path_of(entry)] = package.take(entry)
    _drop_wrong_oxum(package, package.bag)
    incoming.close(package, hide_rest=True)
    keep(incoming.state, package.context, "DSPACE", files=kept)
    date = first_time(field.value for field in incoming.fields if field.name == "dc.date.accessioned")
    withdrawn = _properties(archive).get("withdrawn", "").lower() == "true"
    described = field_statements(incoming.fields, "its description")
    return Contents(incoming, date, "", withdrawn, archive.has("data/policy.xml"), described)


def _drop_wrong_oxum(package: Package, bag: Bag) -> None:
    """DSpace's own examples miscount their payload. The manifest still has to list and match every file."""
    sizes = [package.archive.size(entry) or 0 for entry in bag.files if entry.startswith(PAYLOAD)]
    for label, stated in list(bag.info):
        if label.lower() == "payload-oxum" and stated != f"{sum(sizes)}.{len(sizes)}" and not bag.absent:
            bag.info.remove((label, stated))
            package.context.warn(
                f"Its Payload-Oxum is {stated!r:.40}, but it has {sum(sizes)} bytes in {len(sizes)} files. "
                "Its manifest decides."
            )


def _add_bitstream(package: Package, incoming: IncomingVersion, entry: str, bundle: str, scope: str) -> None:
    folder, _, stored_name = entry.rpartition("/")
    stem = f"{folder}/{stored_name.partition('.')[0]}"
    facts = {each.get("name"): text_of(each) for each in _values(package, f"{stem}-metadata.xml")}
    name = facts.get("name") or ("logo" if bundle == "LOGO" else stored_name)
    if package.bag and entry in package.bag.absent:
        package.taken.add(entry)
        file = incoming.missing(entry, name, package.bag.declared[entry], scope)
    else:
        file = package.take(entry, name)
    notes = {"sequence": facts.get("sequence_id"), "source": facts.get("source")}
    file = replace(
        file,
        bundle=bundle,
        label=facts.get("description", ""),
        properties={"primary": "true"} if facts.get("bundle_primary") == "true" else {},
        source={key: note for key, note in notes.items() if note},
    )
    incoming.add(name, file, _policy(package, f"{stem}-policy.xml"))


def _text(archive: Archive, entry: str) -> str:
    return decode_text(archive.read(entry), entry)


def _properties(archive: Archive) -> dict[str, str]:
    return dict(re.findall(r"(?m)^[ \t]*(\w+)[ \t=:]+(.*?)[ \t]*$", _text(archive, PROPERTIES)))


def _values(package: Package, entry: str) -> list[Element]:
    if package.bag and entry in package.bag.absent:
        raise InputError(f"It lacks {entry!r}, without which it cannot be read. Get a sound copy.")
    present = package.archive.has(entry)
    return child_elements(parse_xml(package.read(entry), entry, package.context.limits)) if present else []


def _fields(package: Package) -> list[Field]:
    fields = []
    for each in _values(package, "data/metadata.xml"):
        name = _CONTAINER_FIELDS.get(each.get("name", ""))
        if each.get("element"):
            name = ".".join(filter(None, (each.get("schema") or "dc", each.get("element"), each.get("qualifier"))))
        if name and text_of(each).strip():
            fields.append(Field(name, text_of(each), each.get("language") or None))
    return fields


def _policy(package: Package, entry: str) -> list[Statement]:
    """An empty list admits nobody, as in DSpace. Early versions wrote no list at all."""
    policies = _values(package, entry)
    if not package.archive.has(entry):
        return []
    policy = policy_of(
        dspace_grant(reader, each.get("start-date"), each.get("end-date"))
        for each in policies
        if each.get("action") == "READ" and (reader := each.get("group") or each.get("eperson"))
    )
    return [rule(policy)]
