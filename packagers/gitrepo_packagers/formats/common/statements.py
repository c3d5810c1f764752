"""Finding statements about access in a document of any vocabulary: tags, XML, N-Triples, JSON or a table."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import timedelta

from gitrepo_store import Field, Grant, InputError
from gitrepo_store.model.crosswalk.reading import first, words
from gitrepo_store.model.crosswalk.records import Document, parse_document
from gitrepo_store.model.days import parse_day
from gitrepo_store.model.text import marked_encoding
from gitrepo_store.model.xml import Element, child_elements, split_tag
from gitrepo_store.packaging import File, Limits, Policy

from ..base import ReadContext, Statement
from .access import who
from .rights import closes, is_about_access, label_words

Labelled = tuple[str, str]

MOST_IN_A_DOCUMENT = 16 * 2**20
_LONGEST_LABEL, _MOST_WORDS = 60, 5
_METADATA_PATH = (
    r"(?i)(?:^|/)metadata/[^/]+\.(?:xml|json|txt|ya?ml|csv)$"
    r"|(?:^|[/_.-])(?:meta(?:data)?|rights|access|embargo|mods|dc|dublin_?core|datacite|ead|dataset)\.(?:xml|json)$"
    r"|^(?:rights|access|embargo|restrictions?)\.(?:txt|md)$"
)
# An element such as DSpace's `field` has its real name in these attributes.
_NAMING = ("name", "label", "key", "property", "element", "qualifier", "type")
_TECHNICAL = {"techMD", "digiprovMD", "objectCharacteristicsExtension", "fits", "jhove", "mix", "fileSec", "structMap"}
_ELSEWHERE = {"controlaccess", "relatedItem", "url", "identifier", "userestrict", "altformavail", "defaultObjectRights"}
_WRAPPERS = {"rightsMD", "mdWrap", "mdRef", "xmlData"}
_MARKUP = {"p", "head", "span", "emph", "list", "item", "date", "a", "br", "legalstatus", "Alt", "li"}
_NO_RESTRICTION = r"access (?:point|url|mode|date|time|copy|file|format|service)\b|accessed|file permissions"
# In a document that describes something else, such as a scan, only these are sure to be about access.
_PLAINLY_ACCESS = (
    r"access(?: ?(?:rights?|condition|restrict\w*|level|status)\b.*)?|embargo(?: (?:date|until|end))?|rights"
)
# What PREMIS may forbid without keeping a reader out.
_OTHER_ACTS = r"(?i)(?:delet|migrat|modif|replic|cop(?:y|ies)|preserv|print|reproduc|normali[sz]|transform|alter)\w*"


def labelled_statements(pairs: Iterable[Labelled], where: str, *, rights: bool = True) -> Iterator[Statement]:
    for label, value in dict.fromkeys(pairs):
        if (verdict := closes(label, value, rights=rights)) is not None:
            yield Statement(f"{where} says {f'{label}: {value}'!r:.300}", () if verdict else None)


def field_statements(fields: Iterable[Field], where: str, *, rights: bool = True) -> list[Statement]:
    return list(labelled_statements(((field.name, field.value) for field in fields), where, rights=rights))


def document_statements(
    document: Document, where: str, *, rights: bool = True, descriptive: bool = True
) -> Iterator[Statement]:
    """Unless it is `descriptive`, only a label that can mean nothing else counts."""
    if isinstance(document, Element):
        pairs: Iterable[Labelled] = _labelled(document, "")
        for granted in document.iter("{*}rightsGranted"):
            if not re.fullmatch(_OTHER_ACTS, act := first(granted, ".//act")):
                policy = _premis_policy(granted)
                yield Statement(f"the PREMIS rights in {where} allow {act!r:.60} to {who(policy)}", policy)
    else:
        pairs = ((re.split("[/#]", triple.predicate)[-1], triple.object) for triple in document)
    pairs = filter(_may_be_a_statement, pairs)
    yield from labelled_statements(
        (pair for pair in pairs if descriptive or re.fullmatch(_PLAINLY_ACCESS, label_words(pair[0]))),
        where,
        rights=rights,
    )


def file_statements(path: str, file: File, context: ReadContext) -> Iterator[Statement]:
    """Of a tag file or a metadata file, whatever its notation."""
    if file.sha256 is None:
        yield Statement(f"{path!r} is absent, and may restrict it")
    elif (file.size or 0) <= MOST_IN_A_DOCUMENT:
        yield from _data_statements(path, b"".join(context.spool.read(file.sha256)), context.limits)
    elif is_metadata_path(path):
        yield Statement(f"{path!r} is too large to read, and may restrict it")


def is_metadata_path(path: str) -> bool:
    """Whether a file among a package's content is named like metadata, and lies near the top."""
    return path.count("/") <= 1 and bool(re.search(_METADATA_PATH, path))


def lenient_text(data: bytes) -> str:
    """No standard governs such a file, so one bad byte must not hide the rest. Empty for a binary file."""
    try:
        text = data.decode(marked_encoding(data) or "utf-8")
    except UnicodeError:
        text = data.decode("latin-1")
    return "" if "\0" in text[:8192] else text


def lenient_tags(text: str) -> list[Labelled]:
    """The lines `Label: value` or `label = value`. An indented line with no label of its own goes on the last."""
    tags: list[Labelled] = []
    for line in text.splitlines():
        if match := re.fullmatch(rf"\s*([^:=]{{1,{_LONGEST_LABEL}}}?)\s*[:=](?!//)(.*)", line):
            tags.append((match[1], match[2].strip().strip('"')))
        elif tags and line[:1].isspace() and len(tags[-1][1]) < 10_000:
            tags[-1] = (tags[-1][0], f"{tags[-1][1]} {line.strip()}".strip())
    return tags


def _data_statements(path: str, data: bytes, limits: Limits) -> Iterable[Statement]:
    text, (stem, _, suffix) = lenient_text(data).strip(), path.rpartition("/")[2].lower().partition(".")
    if text.startswith(("<", "_:")) and (document := parse_document(data, limits)) is not None:
        return document_statements(document, path)
    if suffix == "xml":
        return [Statement(f"{path!r} is not well-formed XML, and may restrict it")]
    with suppress(ValueError, RecursionError, csv.Error):
        if text.startswith(("{", "[")):
            return list(labelled_statements(filter(_may_be_a_statement, _json_pairs(json.loads(text), "")), path))
        if suffix == "csv":
            header, *rows = csv.reader(io.StringIO(text or " ", newline=""))
            return list(labelled_statements((pair for row in rows for pair in zip(header, row, strict=False)), path))
    tags = [tag for tag in lenient_tags(text) if len(tag[0].split()) <= _MOST_WORDS]  # and not prose with a colon
    whole = (
        [(stem, " ".join(text.split()))]
        if is_about_access(stem) and not any(is_about_access(t[0]) for t in tags)
        else []
    )
    return labelled_statements([*tags, *whole], path)


def _may_be_a_statement(pair: Labelled) -> bool:
    return not re.search(_NO_RESTRICTION, label_words(pair[0]))


def _json_pairs(value: object, label: str) -> Iterator[Labelled]:
    if isinstance(value, dict):
        outer = f"{label} " if is_about_access(label) else ""
        for key, inner in value.items():
            yield from () if key in ("@context", "@type") else _json_pairs(inner, outer + key)
    elif isinstance(value, list):
        yield from (pair for inner in value for pair in _json_pairs(inner, label))
    elif value is not None:
        yield label, str(value)


def _labelled(element: Element, outer: str) -> Iterator[Labelled]:
    """`outer` is the label of an element around it that is about access."""
    namespace, name = split_tag(element)
    if name in _TECHNICAL or name in _ELSEWHERE or "premis" in namespace.lower() or name == "rightsStatement":
        return
    if name in _WRAPPERS:
        yield from (pair for child in child_elements(element) for pair in _labelled(child, outer))
        return
    attributes = {str(key).rpartition("}")[2]: str(text) for key, text in element.items()}
    named = " ".join(attributes[key] for key in _NAMING if key in attributes)
    label, children = " ".join(filter(None, (outer, name, named))), child_elements(element)
    if name == "accessCondition" and not re.search("(?i)access|restrict|embargo", named):
        label = f"rights {named}"  # MODS has one element for access and for reuse
    is_statement = is_about_access(label)
    if is_statement and re.fullmatch("(?i)restricted|closed|private", status := attributes.get("status", "")):
        yield label, status
    if children and not (is_statement and all(split_tag(child)[1] in _MARKUP for child in children)):
        for child in children:
            yield from _labelled(child, label if is_statement else "")
        return
    text = " ".join(words(c) for c in children if split_tag(c)[1] != "head") if children else words(element)
    if not text and is_statement:
        others = (value for key, value in attributes.items() if key not in (*_NAMING, "lang", "displayLabel", "id"))
        text = attributes.get("href") or " ".join(others) or (name if "access" in outer.lower() else "")
    yield label, text


def _premis_policy(granted: Element) -> Policy:
    closed = {words(each).lower() for each in granted.iter("{*}restriction")} - {"", "allow", "none"}
    term = next(granted.iter("{*}termOfRestriction" if closed else "{*}termOfGrant"), None)
    if term is None:
        return () if closed else None
    start, end = first(term, ".//startDate"), first(term, ".//endDate")
    try:
        if closed:
            return (Grant(start=parse_day(end) + timedelta(days=1)),)
        last = None if end.upper() in ("", "OPEN") else parse_day(end)
        return (Grant(start=parse_day(start) if start else None, end=last),)
    except (InputError, OverflowError):
        return ()
