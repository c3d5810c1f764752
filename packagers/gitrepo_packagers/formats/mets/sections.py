"""The parts of a METS document that describe one version, with or without its history."""

import re
from collections.abc import Callable, Iterator, Mapping
from urllib.parse import quote

from gitrepo_store.model.fields import DC, OAI_DC, simple_dc
from gitrepo_store.model.ids import FEDORA_URI
from gitrepo_store.model.times import format_time
from gitrepo_store.packaging import File, Member

from .described_version import DescribedVersion
from .markup import attributes, element, link, text

_PLAIN_URL = r"[A-Za-z][A-Za-z0-9+.-]*:(//([^/?#@]*@)?[^/?#@:]*(:[0-9]{1,5})?([/?#].*)?|(?!//).*)"


def identity(described: DescribedVersion) -> str:
    """The root's attributes."""
    kind = "container" if described.description.container else "item"
    return attributes({"OBJID": described.id, "LABEL": described.title, "TYPE": kind})


def header(described: DescribedVersion) -> str:
    pids = (*described.revision.pids, *described.revision.floating) if described.revision else ()
    content = element("agent", "<name>gitrepo</name>", ROLE="CREATOR", TYPE="OTHER", OTHERTYPE="SOFTWARE")
    content += "".join(element("altRecordID", text(pid), TYPE=pid.partition(":")[0]) for pid in pids)
    return element("metsHdr", content, LASTMODDATE=format_time(described.version.timestamp)) + "\n"


def dublin_core(described: DescribedVersion) -> str:
    lines = (
        "\n" + element(f"dc:{field.name[3:]}", text(field.value), **{"xml:lang": field.language})
        for field in simple_dc(described.fields)
    )
    return element("oai_dc:dc", "".join(lines), **{"xmlns:oai_dc": OAI_DC, "xmlns:dc": DC})


def file_start(identifier: str, file: File, admid: str | None = None) -> str:
    """The start tag of a `file`."""
    checksum = {"SIZE": file.size, "CHECKSUM": file.sha256, "CHECKSUMTYPE": "SHA-256"} if file.sha256 else {}
    return f"<file{attributes({'ID': identifier, 'MIMETYPE': file.media_type, **checksum, 'ADMID': admid})}>"


def url_location(url: str) -> str:
    """An FLocat for any text that a source gave as a URL. What a URI cannot hold is percent-encoded."""
    start, mark, fragment = url.partition("#")
    parts = (quote(part, safe="%/:?@!$&'()*+,;=", errors="surrogateescape") for part in (start, fragment))
    href = re.sub("%(?![0-9A-Fa-f]{2})", "%25", mark.join(parts))
    return link("FLocat", "URL", href if re.fullmatch(_PLAIN_URL, href) else quote(href, safe="/%"))


def folders(files: Mapping[str, File], item: Callable[[str, File], str]) -> Iterator[str]:
    """Nested divs for files, which must be sorted. `item` gives a file's own div from its path."""
    inside: list[str] = []
    for path, file in files.items():
        parts = path.split("/") if file.storage == "folder" else path.split("/")[:-1]
        while inside != parts[: len(inside)]:
            inside.pop()
            yield "</div>\n"
        for name in parts[len(inside) :]:
            inside.append(name)
            yield f'<div TYPE="Directory"{attributes({"LABEL": name})}>\n'
        if file.storage != "folder":
            yield item(path, file) + "\n"
    yield "</div>\n" * len(inside)


def file_div(kind: str, label: str, file_id: str | None, admid: str | None = None) -> str:
    return element("div", f'<fptr FILEID="{file_id}"/>' if file_id else "", TYPE=kind, LABEL=label, ADMID=admid)


def member_div(kind: str, member: Member, order: int) -> str:
    """It points to the revision that is pinned or the version that is fixed."""
    pin = f":r{member.revision}" if member.revision else f":{member.version}" if member.version else ""
    pointer = link("mptr", "URN", FEDORA_URI + member.id + pin)
    return element("div", pointer, TYPE=kind, ORDER=order, LABEL=member.id) + "\n"


def member_map(described: DescribedVersion) -> Iterator[str]:
    if described.members:
        yield '<structMap TYPE="logical" LABEL="Members">\n<div TYPE="container">\n'
        yield from (member_div("member", member, order) for order, member in enumerate(described.members, 1))
        yield "</div>\n</structMap>\n"
