"""One version as a DSpace METS SIP, the zip that SWORD deposits."""

import hashlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from gitrepo_store import Field, Grant
from gitrepo_store.model.effective_policy import is_closed
from gitrepo_store.model.fields import SUBMITTER_FIELDS
from gitrepo_store.packaging import History

from ...archives.zip_writer import ZipWriter
from ..base import WriteContext
from ..cautions import Caution
from ..common.safe_names import Names
from ..mets.described_version import DescribedVersion
from ..mets.markup import ROOT_ATTRIBUTES, attributes, dim, element, encoded, link, section
from ..mets.rights import rights_section
from . import deposit
from .premis import premis_section
from .registry import check_groups
from .saf_reader import DUBLIN_CORE
from .sword_reader import PROFILE

_ZIP_IS_KEPT = Caution(
    "would-publish",
    "Up to version 9.3, DSpace's SWORD server keeps the deposited zip where the public can read it, and these hold "
    "what is restricted or under embargo. Turn off keep-original-package there, or use DSpace's packager command:",
)


class _Packed(NamedTuple):
    bitstream: deposit.Bitstream
    entry: str
    md5: str


def write(history: History, target: BinaryIO, context: WriteContext) -> None:
    described, names, packed = deposit.described_version(history, context), Names("mets.xml", DUBLIN_CORE), []
    fields = deposit.fields(described, context)
    with ZipWriter(target, described.version.timestamp) as package:
        for each in deposit.bitstreams(described):
            entry, md5 = names.add(each.path), hashlib.md5(usedforsecurity=False)
            package.add(entry, _hashed(history.read(each.sha256), md5), each.file.size)
            packed.append(_Packed(each, entry, md5.hexdigest()))
        package.add("mets.xml", encoded(_document(described, fields, packed)))
    if is_closed([described.access.object]):
        context.cautions.add(_ZIP_IS_KEPT, described.id, "the whole object")
    else:
        closed = [repr(each.bitstream.path) for each in packed if is_closed([each.bitstream.grants])]
        hidden = [] if context.view.settings.show_submitters else [f.name for f in fields if f.name in SUBMITTER_FIELDS]
        context.cautions.add_if_any(_ZIP_IS_KEPT, described.id, closed + hidden)
    policies = (described.access.object, *(each.bitstream.grants for each in packed))
    check_groups(policies, described.id, context.cautions)


def _hashed(chunks: Iterator[bytes], digest: "hashlib._Hash") -> Iterator[bytes]:
    for chunk in chunks:
        digest.update(chunk)
        yield chunk


def _document(described: DescribedVersion, fields: list[Field], packed: list[_Packed]) -> Iterator[str]:
    about = {"ID": "deposit", "OBJID": f"{described.id}:{described.version.number}", "LABEL": described.title}
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield f"<mets {ROOT_ATTRIBUTES}{attributes({**about, 'PROFILE': f'{PROFILE} 1.0'})}>\n"
    yield element("metsHdr", CREATEDATE=described.version.timestamp.isoformat(timespec="seconds")) + "\n"
    yield section("dmdSec", "description", "DIM", dim(fields, "ITEM"), other=True)
    # What is open states no rights, and so gets the defaults of the collection that receives it.
    restricted = Grant() not in described.access.object
    if restricted:
        yield f'<amdSec ID="about-item">{rights_section("rights-item", described.access.object)}</amdSec>\n'
    bundles: dict[str, list[tuple[int, _Packed]]] = {}
    for number, each in enumerate(packed, 1):
        path, _, file, bundle, grants = each.bitstream
        bundles.setdefault(bundle, []).append((number, each))
        facts = [Field("dc.title", path), *([Field("dc.description", file.label)] if file.label else [])]
        premis = premis_section(f"premis-{number}", path, file, each.md5, described.format_of(file))
        yield f'<amdSec ID="about-{number}">{premis}'
        yield "" if Grant() in grants else rights_section(f"rights-{number}", grants)
        yield section("sourceMD", f"name-{number}", "AIP-TECHMD", dim(facts, "BITSTREAM"), other=True) + "</amdSec>\n"
    if bundles:
        yield "<fileSec>\n"
        for bundle, members in bundles.items():
            yield f"<fileGrp{attributes({'USE': 'CONTENT' if bundle == 'ORIGINAL' else bundle})}>\n"
            yield from (_file(number, each) for number, each in members)
            yield "</fileGrp>\n"
        yield "</fileSec>\n"
    top = {"TYPE": "SWORD Object", "DMDID": "description", "ADMID": "about-item" if restricted else None}
    yield f'<structMap TYPE="LOGICAL"><div{attributes(dict(top))}>\n'
    primary = (n for n, each in enumerate(packed, 1) if each.bitstream.file.properties.get("primary") == "true")
    yield from (element("fptr", FILEID=f"file-{number}") for number in list(primary)[:1])
    for number, _ in bundles.get("ORIGINAL", ()):
        yield element("div", element("fptr", FILEID=f"file-{number}"), TYPE="File") + "\n"
    yield "</div></structMap>\n</mets>\n"


def _file(number: int, packed: _Packed) -> str:
    file = packed.bitstream.file
    facts = {"MIMETYPE": file.media_type, "SIZE": file.size, "CHECKSUM": packed.md5, "CHECKSUMTYPE": "MD5"}
    location = link("FLocat", "URL", packed.entry)
    return element("file", location, ID=f"file-{number}", ADMID=f"about-{number}", **facts) + "\n"
