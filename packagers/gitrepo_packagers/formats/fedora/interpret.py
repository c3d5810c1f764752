"""What a version's datastreams say about the object itself: its members, and who may read it."""

import re
from dataclasses import replace

from gitrepo_store import Relation
from gitrepo_store.model.relations import RDF, RELS, read_relations, target_id
from gitrepo_store.packaging import File, Member, Policy, State

from .content import Contents
from .objects import MODEL
from .rights import XACML, hydra_policy, is_open_xacml, restricting_relation

# The datastreams that `interpret` reads.
INTERPRETED = frozenset({"RELS-EXT", "ESCIDOC_RELS_EXT", "RELS-INT", *XACML, "rightsMetadata"})

_HAS_MEMBER = frozenset(
    {RELS + "hasMember", RELS + "hasCollectionMember", RELS + "hasPart"}
    | {"http://escidoc.de/core/01/structural-relations/member"}
)
_CONTAINER_MODEL = r"(?i).*(collection(_?c?model|_?object|impl)?|[:/]batch|/container)"


def interpret(state: State, contents: Contents) -> str | None:
    """Set the members, the policy and whether it is a container. Returns why nobody may read it, if so."""

    def entry(name: str) -> File | None:
        return state.records.get(name) or state.files.get(name)

    closed = None if state.description.state == "active" else f"its state is {state.description.state}"
    stated: dict[str, list[Relation]] = {"RELS-EXT": [], "RELS-INT": []}
    # An eSciDoc container's RELS-EXT has no history, so it keeps a copy that has.
    for name, record in (("RELS-EXT", entry("ESCIDOC_RELS_EXT") or entry("RELS-EXT")), ("RELS-INT", entry("RELS-INT"))):
        if record and record.size != 0:
            if (root := contents.root(record)) is None:
                closed = closed or f"its {name}, which may restrict it, cannot be read"
            else:
                stated[name] = read_relations(contents.pid or "", name, root)
    relations = stated["RELS-EXT"]
    if restricting := restricting_relation([*relations, *stated["RELS-INT"]]):
        closed = closed or f"it has the relation {restricting}"
    for name in XACML:
        if (xacml := entry(name)) and not is_open_xacml(xacml):
            closed = closed or f"it has an XACML {name}, which is not evaluated"
    policy: Policy = () if closed else None
    if not closed and (rights := entry("rightsMetadata")):
        policy = hydra_policy(contents.root(rights))
        closed = "its rightsMetadata names no group that may read it" if policy == () else None
    listed = (target_id(relation) for relation in relations if relation.predicate in _HAS_MEMBER)
    state.members = tuple(Member(each) for each in dict.fromkeys(listed) if each and each != contents.pid)
    models = (r.object for r in relations if r.predicate in (MODEL + "hasModel", RDF + "type"))
    container = bool(state.members) or any(re.fullmatch(_CONTAINER_MODEL, model) for model in models)
    state.description = replace(state.description, policy=policy, container=state.description.container or container)
    return closed
