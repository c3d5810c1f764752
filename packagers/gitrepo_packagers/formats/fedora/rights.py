"""Reads the restrictions that Fedora sites put on an object. One that is not understood closes the object."""

import re
from collections.abc import Iterable

from gitrepo_store import Grant, InputError, Relation
from gitrepo_store.model.days import parse_day
from gitrepo_store.model.policies import PUBLIC_GROUP
from gitrepo_store.model.xml import Element, split_tag, text_of
from gitrepo_store.packaging import File, Policy

# The datastreams that hold XACML, and all that name depositors, or who may do what.
XACML = ("POLICY", "FESLPOLICY")
INTERNAL = frozenset(
    {*XACML, "rightsMetadata", "roleMetadata", "provenanceMetadata", "properties", "events", "workflows"}
    | {"version-history", "ESCIDOC_RELS_EXT", "AUDIT"}
)
# Relations that restrict, by the predicate's last name, unless their object matches.
_OPEN_VALUES = {
    "policy": "policy:public",  # Kramerius
    "hasAccessPolicy": ".*open-access-all",  # UW-Madison
    "visibility": "public",  # eSciDoc
    "public-status": "(?!withdrawn).*",  # eSciDoc
    "isViewableByRole": "anonymous user",  # Islandora
    "isViewableByUser": "anonymous",
}


def restricting_relation(relations: Iterable[Relation]) -> str | None:
    """The name of a relation that keeps the public out."""
    for relation in relations:
        name = re.split("[/#]", relation.predicate)[-1]
        if name in _OPEN_VALUES and not re.fullmatch(_OPEN_VALUES[name], relation.object.strip()):
            return name
    return None


def is_open_xacml(policy: File) -> bool:
    """XACML is not evaluated. Only Kramerius's reference to its public policy is known to restrict nothing."""
    return policy.storage == "external" and (policy.url or "").endswith("/policy:public/POLICYDEF")


def hydra_policy(root: Element | None) -> Policy:
    """Who may read, by the `rightsMetadata` of Hydra or Stanford. `root` is None if that cannot be read."""
    if root is None:
        return ()
    readers = [_groups(access) for access in root.iterfind("{*}access") if access.get("type") == "read"]
    groups = set.intersection(*readers) if readers else set()  # a rule for one file narrows the whole object
    try:
        starts = _days(root, ".//{*}embargoReleaseDate", "{*}embargo/{*}machine/{*}date")
        ends = _days(root, "{*}lease/{*}machine/{*}date")
        start, end = max(map(parse_day, starts), default=None), min(map(parse_day, ends), default=None)
    except InputError:
        return ()
    if PUBLIC_GROUP in groups and start is None and end is None:
        return None
    return tuple(Grant(group, start, end) for group in sorted(groups))


def _groups(access: Element) -> set[str]:
    rules = (rule for rule in access.iterfind("{*}machine/*") if not rule.get("rule"))  # as in no-download
    named = {"world": lambda rule: PUBLIC_GROUP, "group": lambda rule: text_of(rule).strip()}
    return {named[kind](rule) for rule in rules if (kind := split_tag(rule)[1]) in named} - {""}


def _days(root: Element, *paths: str) -> list[str]:
    return [text for path in paths for element in root.iterfind(path) if (text := text_of(element).strip())]
