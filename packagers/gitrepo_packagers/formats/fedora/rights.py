"""Reads the restrictions that Fedora sites put on an object. One that is not understood closes the object."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from gitrepo_store import Relation
from gitrepo_store.model.crosswalk.description import MOST_IN_A_DATASTREAM
from gitrepo_store.model.crosswalk.records import descriptive_document, parse_document
from gitrepo_store.packaging import File, State

from ..base import ReadContext, Statement
from ..common.access import about
from ..common.descriptions import xml_of
from ..common.rights import is_about_access
from ..common.statements import document_statements, labelled_statements, lenient_text
from . import hydra

# The datastreams that hold XACML, and all that name depositors, or who may do what.
XACML = ("POLICY", "FESLPOLICY")
INTERNAL = frozenset(
    {*XACML, "rightsMetadata", "roleMetadata", "provenanceMetadata", "properties", "events", "workflows"}
    | {"version-history", "ESCIDOC_RELS_EXT", "AUDIT"}
)
_STRUCTURE = ("RELS-EXT", "RELS-INT")
_READ_ELSEWHERE = (*_STRUCTURE, "embargoMetadata", "defaultObjectRights")
# Relations that restrict, by the predicate's last name, unless their object matches.
_OPEN_VALUES = {
    "policy": "policy:public",  # Kramerius
    "hasAccessPolicy": ".*open-access-all",  # UW-Madison
    "visibility": "public",  # eSciDoc
    "public-status": "(?!withdrawn).*",  # eSciDoc
    "isViewableByRole": "anonymous user",  # Islandora
    "isViewableByUser": "anonymous",
}


def relation_statements(relations: Iterable[Relation]) -> Iterator[Statement]:
    for relation in relations:
        name, value = re.split("[/#]", relation.predicate)[-1], relation.object.strip()
        if name in _OPEN_VALUES and not re.fullmatch(_OPEN_VALUES[name], value):
            yield Statement(f"it has the relation {name} {value!r:.200}")
        elif name in _OPEN_VALUES and name != "public-status":
            yield Statement(f"it has the relation {name} {value!r:.200}", None)
        elif re.search("(?i)embargo|access.?(rights|level)|restrict", name):
            yield from labelled_statements([(name, value)], "a relation")


class Datastreams:
    """Finds what an object's datastreams say about access. Each content is read once, for all its versions."""

    def __init__(self, context: ReadContext) -> None:
        self._context = context
        self._read: dict[tuple[str, str, bool], tuple[bool, list[Statement]]] = {}

    def statements(self, state: State, *, has_rules: bool = False) -> list[Statement]:
        """`has_rules`: the object has a relation or an access list that decides who may read it."""
        entries = {**state.files, **state.records}
        found = [Statement(f"it has an XACML {n}, which is not evaluated") for n in XACML if _restricts(entries.get(n))]
        has_rules = has_rules or "rightsMetadata" in entries
        read = {name: self._statements_in(name, file, has_rules) for name, file in entries.items()}
        described = [each for _, statements in read.values() for each in statements]
        if "rightsMetadata" not in entries and "embargoMetadata" not in entries:
            return [*found, *described]
        # A description stays public when only the content is closed.
        content = {n: file for n, file in entries.items() if not (read[n][0] or file.internal or n in _STRUCTURE)}
        rights, embargo = (xml_of(entries.get(name), self._context) for name in ("rightsMetadata", "embargoMetadata"))
        if any(
            name in entries and root is None
            for name, root in (("rightsMetadata", rights), ("embargoMetadata", embargo))
        ):
            return [*found, Statement("its rightsMetadata or embargoMetadata cannot be read")]
        labels = {name: file.label for name, file in content.items()}
        ruled = hydra.statements(rights, embargo, labels)
        if rights is not None and hydra.all_may_discover(rights):
            described = about(described, *content)
        return [*found, *(_by_area(each, state) for each in (*ruled, *described))]

    def _statements_in(self, name: str, file: File, has_rules: bool) -> tuple[bool, list[Statement]]:
        """Whether it is a description, and what it says."""
        is_text = file.has_content and (file.size or 0) <= MOST_IN_A_DATASTREAM and not _is_binary(file)
        if name in _READ_ELSEWHERE or "~" in name or file.internal or not is_text:
            return name == "DC", []
        if (key := (name, file.sha256 or "", has_rules)) not in self._read:
            data = b"".join(self._context.spool.read(file.sha256 or ""))
            described = descriptive_document(data, self._context.limits)
            is_rights = is_about_access(name)
            may_tell = described is None and (is_rights or re.search(rb"(?i)[<:](access|embargo|rights)", data))
            document = parse_document(data, self._context.limits) if may_tell else described
            where, descriptive = f"its {name}", described is not None or is_rights
            if document is not None:
                found = document_statements(document, where, rights=not has_rules, descriptive=descriptive)
            else:
                found = labelled_statements([(name, lenient_text(data))] * is_rights, where, rights=not has_rules)
            self._read[key] = (described is not None or name == "DC", list(found))
        return self._read[key]


def _by_area(statement: Statement, state: State) -> Statement:
    """No policy governs a record, so inline XML that is closed is hidden."""
    if statement.files is None:
        return statement
    inline = tuple(name for name in statement.files if name not in state.files and statement.policy is not None)
    return replace(statement, files=tuple(name for name in statement.files if name in state.files), hidden=inline)


def _is_binary(file: File) -> bool:
    return file.media_type.startswith(("image/", "audio/", "video/", "application/pdf", "application/zip"))


def _restricts(xacml: File | None) -> bool:
    """XACML is not evaluated. Only Kramerius's reference to its public policy is known to restrict nothing."""
    return xacml is not None and not (
        xacml.storage == "external" and (xacml.url or "").endswith("/policy:public/POLICYDEF")
    )
