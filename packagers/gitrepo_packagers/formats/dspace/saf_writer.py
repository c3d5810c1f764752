"""One version in DSpace's Simple Archive Format: a folder that holds one item's folder."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from lxml import etree

from gitrepo_store import Field, Grant
from gitrepo_store.errors import listing
from gitrepo_store.model.policies import PUBLIC_GROUP
from gitrepo_store.model.text import xml_safe
from gitrepo_store.model.xml import serialise_xml
from gitrepo_store.packaging import History
from gitrepo_store.util.warnings import warn

from ...archives.folder_writer import write_file
from ..base import WriteContext
from ..cautions import Caution
from ..common.safe_names import Names, safe_file_name
from ..mets.rights import means_everyone
from ..mets_foreign.rights import ADMINISTRATORS
from . import deposit
from .handles import check_prefix
from .saf_reader import DUBLIN_CORE, LISTS

_LEFT_OPEN = Caution(
    "would-publish",
    "DSpace leaves these restricted files open if it lacks their group, or if you import with --workflow. Check "
    "that it has each group, and import without that option:",
)


def write(history: History, target: Path, context: WriteContext) -> None:
    described = deposit.described_version(history, context)
    item = target if context.containers is not None else target / safe_file_name(described.id)
    fields = deposit.fields(described, context)
    if Grant() not in described.access.object:
        warn(
            "policy-not-kept",
            f"{described.id} is closed to the public, and this format can restrict only its files. "
            "DSpace will show its metadata. --format sword closes both.",
            id=described.id,
        )
        fields.append(Field("dcterms.accessRights", "restricted"))
    by_schema: dict[str, list[Field]] = {}
    for field in fields:
        by_schema.setdefault(field.name.partition(".")[0], []).append(field)
    names = Names(DUBLIN_CORE, *LISTS, "bagit.txt")  # with that one it would pass for a bag
    for schema, own in by_schema.items():
        name = DUBLIN_CORE if schema == "dc" else names.add(safe_file_name(f"metadata_{schema}.xml"))
        write_file(item, name, _dublin_core(schema, own))
    lines, renamed, narrowed, closed = [], [], [], []
    for each in deposit.bitstreams(described):
        # DSpace reads a file with the first of these names as fields, and a line with the second as a command.
        name = names.add("_" * each.path.startswith(("metadata_", "-r ")) + each.path)
        write_file(item, name, history.read(each.sha256))
        group = _group(each.grants)
        options = {
            "bundle": each.bundle,
            "permissions": group and f"-r '{group}'",
            "description": each.file.label,
            **{key: text for key, text in each.file.properties.items() if key == "primary" or key.startswith("iiif-")},
        }
        lines.append("\t".join([name, *(f"{key}:{_one_line(text)}" for key, text in options.items() if text)]) + "\n")
        renamed += [f"{each.path!r} is {name!r}"] * (name != each.path)
        narrowed += [f"{each.path!r}: {group}"] * (bool(group) and each.grants not in ((), (Grant(group),)))
        closed += [f"{each.path!r} ({group})"] * bool(group)
    write_file(item, "contents", "".join(lines).encode())
    context.cautions.add_if_any(_LEFT_OPEN, described.id, closed)
    if handle := next(
        (pid for pid in (described.revision.pids if described.revision else ()) if pid.startswith("hdl:")), None
    ):
        write_file(item, "handle", f"{handle.removeprefix('hdl:')}\n".encode())
        check_prefix(handle.removeprefix("hdl:"), described.id, context)
    if renamed:
        warn(
            "files-renamed",
            f"Some files of {described.id} have other names in the archive:{listing(renamed)}",
            id=described.id,
        )
    if narrowed:
        warn(
            "policy-not-kept",
            f"A Simple Archive gives a file no dates and one group, which has no apostrophe and is not Anonymous. "
            f"--format sword keeps more. In {described.id}, each of these is for one group alone:{listing(narrowed)}",
            id=described.id,
        )


def _group(grants: Sequence[Grant]) -> str:
    """The one group that may read, or none for everybody."""
    if Grant() in grants:
        return ""
    lasting = (each.group for each in grants if each == Grant(each.group) and each.group != PUBLIC_GROUP)
    return next(filter(_is_nameable, lasting), ADMINISTRATORS)


def _is_nameable(group: str) -> bool:
    """DSpace would take any other for a different group, or for none, and leave the file open."""
    return not means_everyone(group) and "'" not in group and group == _one_line(group)


def _one_line(text: str) -> str:
    return " ".join(xml_safe(text).split())


def _dublin_core(schema: str, fields: Iterable[Field]) -> bytes:
    root = etree.Element("dublin_core", schema=schema)
    for field in fields:
        element, _, qualifier = field.name.partition(".")[2].partition(".")
        value = etree.SubElement(root, "dcvalue", element=element)
        if qualifier or schema == "dc":  # only Dublin Core is said to be unqualified
            value.set("qualifier", qualifier or "none")
        value.text = xml_safe(field.value)
        if field.language:
            value.set("language", field.language)
    return serialise_xml(root)
