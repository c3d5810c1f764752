"""What a version's datastreams say about the object itself: its members, and who may read it."""

import re
from dataclasses import replace

from gitrepo_store import Relation
from gitrepo_store.model.relations import RDF, RELS, read_relations, target_id
from gitrepo_store.packaging import File, Member, State

from ..base import Statement
from .content import Contents
from .objects import MODEL
from .rights import Datastreams, relation_statements

_HAS_MEMBER = frozenset(
    {RELS + "hasMember", RELS + "hasCollectionMember", RELS + "hasPart"}
    | {"http://escidoc.de/core/01/structural-relations/member"}
)
_CONTAINER_MODEL = r"(?i).*(collection(_?c?model|_?object|impl)?|[:/]batch|/container)"


def interpret(state: State, contents: Contents, datastreams: Datastreams) -> list[Statement]:
    """Set the members and whether it is a container. Returns what the version says about access."""

    def entry(name: str) -> File | None:
        return state.records.get(name) or state.files.get(name)

    found = [] if state.description.state == "active" else [Statement(f"its state is {state.description.state}")]
    stated: dict[str, list[Relation]] = {"RELS-EXT": [], "RELS-INT": []}
    # An eSciDoc container's RELS-EXT has no history, so it keeps a copy that has.
    for name, record in (("RELS-EXT", entry("ESCIDOC_RELS_EXT") or entry("RELS-EXT")), ("RELS-INT", entry("RELS-INT"))):
        if record and record.size != 0:
            if (root := contents.root(record)) is None:
                found.append(Statement(f"its {name}, which may restrict it, cannot be read"))
            else:
                stated[name] = read_relations(contents.pid or "", name, root)
    relations = stated["RELS-EXT"]
    found += relation_statements([*relations, *stated["RELS-INT"]])
    found += datastreams.statements(state, has_rules=bool(found))
    listed = (target_id(relation) for relation in relations if relation.predicate in _HAS_MEMBER)
    state.members = tuple(Member(each) for each in dict.fromkeys(listed) if each and each != contents.pid)
    models = (r.object for r in relations if r.predicate in (MODEL + "hasModel", RDF + "type"))
    container = bool(state.members) or any(re.fullmatch(_CONTAINER_MODEL, model) for model in models)
    state.description = replace(state.description, container=state.description.container or container)
    return found
