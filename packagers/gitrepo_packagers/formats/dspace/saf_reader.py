"""An item folder of DSpace's Simple Archive Format. It becomes a new object."""

import re
from collections.abc import Iterator
from dataclasses import replace

from gitrepo_store import Field, InputError
from gitrepo_store.errors import with_context
from gitrepo_store.model.fields import field_name, usual_case
from gitrepo_store.model.text import decode_text
from gitrepo_store.model.xml import Element, child_elements, parse_xml, split_tag, text_of
from gitrepo_store.packaging import File, History

from ..base import Candidate, ReadContext, Source, Statement
from ..common.access import rule
from ..common.statements import field_statements
from ..common.unmapped_data import keep
from ..mets_foreign.incoming_version import IncomingVersion, name_of
from ..mets_foreign.package import ManifestLocation, Package, open_package
from ..mets_foreign.rights import dspace_grant, policy_of
from .handles import as_handle

DUBLIN_CORE = "dublin_core.xml"
LISTS = ("contents", "handle", "collections", "relationships")
OTHER_SCHEMA = re.compile(r"metadata_.+\.xml", re.IGNORECASE)
_PROPERTIES = ("primary", "iiif-label", "iiif-toc", "iiif-width", "iiif-height")
_AFTER_A_SPACE = re.compile(r"\s(bundle|permissions|description|primary)\s*:", re.IGNORECASE)
# However it is spelt or set off. A description may have a colon as prose, so there only a permission counts.
_FURTHER_OPTION = re.compile(r"[\s,;](\w+\s*:|-[rw]\b)", re.IGNORECASE)
_PERMISSION = re.compile(r"\bp[er]\w*\s*:\s*-[rw]", re.IGNORECASE)
_STRAY = {"bundle": _FURTHER_OPTION, "primary": _FURTHER_OPTION, "permissions": _AFTER_A_SPACE}


def find(candidate: Candidate) -> list[Source] | None:
    if candidate.archive is None or not candidate.archive.has(DUBLIN_CORE):
        return None
    location = ManifestLocation(candidate.path, candidate.name, DUBLIN_CORE)
    return [Source(__name__, candidate.name, candidate.path, location, lacks_id=True)]


def read(source: Source, context: ReadContext) -> History:
    incoming = IncomingVersion(context)
    with open_package(source.data, context) as package:
        for number, line in _lines(package, "contents"):
            _add_file(package, incoming, line, f"contents, line {number}")
        names = [name for name in package.archive.children()[1] if name not in package.taken]
        described = [DUBLIN_CORE, *filter(OTHER_SCHEMA.fullmatch, names)]
        incoming.describe((field for name in described for field in _fields(package, name)), name_of(source.name))
        incoming.statements += field_statements(incoming.fields, "its description")
        # DSpace exports no policies in this format, so an item that had a handle is not released for that.
        if handle := next((as_handle(line) for _, line in _lines(package, "handle")), None):
            aliases = (f"hdl:{handle}", handle, f"http://hdl.handle.net/{handle}", f"https://hdl.handle.net/{handle}")
            incoming.state.description = replace(incoming.state.description, aliases=aliases)
        for name in ("collections", "relationships"):
            if any(_lines(package, name)):
                context.warn(f"Its file {name} is kept in the record SAF, but links it to nothing.")
        originals = {name: package.take(name) for name in (*described, *LISTS) if package.archive.has(name)}
        incoming.close(package, hide_rest=True)
        keep(incoming.state, context, "SAF", files=originals)
    return incoming.as_new_object("Import a Simple Archive item")


def _lines(package: Package, name: str) -> Iterator[tuple[int, str]]:
    text = decode_text(package.read(name), name) if package.archive.has(name) else ""
    return ((number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip())


def _fields(package: Package, entry: str) -> Iterator[Field]:
    root = parse_xml(package.read(entry), entry, package.context.limits)
    if split_tag(root)[1] != "dublin_core":
        raise InputError(f"{entry} begins with <{split_tag(root)[1]}>, and not with <dublin_core>.")
    schema = _attribute(root, "schema") or "dc"
    for each in child_elements(root):
        element, qualifier = (_attribute(each, name) for name in ("element", "qualifier"))
        parts = [schema, element, *([] if qualifier.lower() in ("", "none") else [qualifier])]
        if value := text_of(each).strip():
            try:
                name = field_name(
                    usual_case(".".join(parts)) if schema.lower() in ("dc", "dcterms") else ".".join(parts)
                )
            except InputError as error:
                raise with_context(
                    error, f"{entry}, line {each.sourceline}: ", path=entry, line=each.sourceline
                ) from None
            yield Field(name, value, _attribute(each, "language") or None)


def _attribute(element: Element, name: str) -> str:
    """In any case, since these files are often typed."""
    return next((str(value).strip() for key, value in element.attrib.items() if key.lower() == name), "")


def _add_file(package: Package, incoming: IncomingVersion, line: str, where: str) -> None:
    name, *rest = line.split("\t")
    options: dict[str, list[str]] = {}
    for option in filter(str.strip, rest):
        key, _, value = option.partition(":")
        options.setdefault(key.strip().lower(), []).append(value.strip())
    if unknown := options.keys() - {"bundle", "description", "permissions", *_PROPERTIES}:
        # A misspelt `permissions` must not leave the file open.
        raise InputError(f"{where}: {min(unknown)!r:.80} is not an option of the Simple Archive Format.")
    for key, values in options.items():
        if stray := next(filter(_STRAY.get(key, _PERMISSION).search, values), None):
            raise _untabbed(stray, where)
    file: File
    if registered := re.fullmatch(r"-r\s+-s\s+(\d+)\s+-f\s+(.+?)\s*", name):
        name = registered[2].rpartition("/")[2]
        file = incoming.missing(f"assetstore {registered[1]}/{registered[2]}", name, {})
    elif entry := package.locate(name, "", "contents"):
        name, file = entry, package.take(entry)
    elif _AFTER_A_SPACE.search(name):
        raise _untabbed(name, where)
    else:
        file = incoming.missing(name := name.strip(), name, {})
    last = {key: values[-1] for key, values in options.items()}
    file = replace(
        file,
        bundle=last.get("bundle") or ("LICENSE" if name == "license.txt" else "ORIGINAL"),
        label=last.get("description", ""),
        properties={key: last[key] for key in _PROPERTIES if key in last},
    )
    incoming.add(name, file, _policy(options.get("permissions", []), where))


def _untabbed(text: str, where: str) -> InputError:
    return InputError(f"{where}: options must follow a tab, and one in {text!r:.200} does not.")


def _policy(permissions: list[str], where: str) -> list[Statement]:
    """Any permission replaces the defaults, so one to write alone leaves nobody to read."""
    grants = []
    for permission in permissions:
        if (match := re.fullmatch(r"-([rw])\s*(['\"]?)(.+?)\2", permission)) is None:
            raise InputError(f"{where}: write the permission {permission!r:.80} as -r 'Group' or -w 'Group'.")
        if match[1] == "r":
            grants.append(dspace_grant(match[3].strip()))
    return [rule(policy_of(grants))] if permissions else []
