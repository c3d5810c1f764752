"""Relations as users write them: turning their words into statements, and finding statements."""

import re
from contextlib import suppress

from ...access.resolve import locate
from ...access.visible_lists import ask
from ...errors import AccessError, GoneError, InputError, NotFoundError
from ...index.queries import Queries
from ...model.ids import FEDORA_URI, parse_reference
from ...model.policies import Audience
from ...model.relations import PREFIXES, Relation, ValueKind, check_uri, predicate_uri, subject_uri
from ...open_store import OpenStore


def relation_value(store: OpenStore, audience: Audience, value: str, kind: ValueKind | None) -> tuple[str, bool]:
    """The object of a statement, and whether it is a literal. With no `kind`, the value's looks decide."""
    if kind in (None, "reference"):
        try:
            visible = locate(store, value, audience)
            fixed = "" if visible.floating else f":{visible.commit.number}"
            return subject_uri(visible.id + fixed, visible.part), False
        except (NotFoundError, InputError):
            # A mistyped id of this store should not pass for a literal.
            if kind or value.startswith(store.settings.namespace + ":"):
                raise
    if kind == "uri" or (kind is None and re.fullmatch(r"(?i)([a-z][a-z0-9+.-]*://|(urn|info|mailto):)\S+", value)):
        return check_uri(value), False
    return value, True


def spellings(store: OpenStore, audience: Audience, value: str) -> set[str]:
    """The stored values that `value` may mean."""
    with suppress(NotFoundError, InputError, GoneError, AccessError):
        return {value, relation_value(store, audience, value, None)[0]}
    return {value, FEDORA_URI + value}


def query(
    store: OpenStore, audience: Audience, subject: str | None, predicate: str | None, value: str | None
) -> list[Relation]:
    subject_id = subject and locate(store, subject, audience).id
    predicates = []
    if predicate:
        predicates.append(predicate_uri(predicate))
        if predicate.isalnum():  # a bare name finds Dublin Core's and Fedora's properties too
            predicates += (PREFIXES[prefix] + predicate for prefix in ("dc", "dcterms", "rel", "local"))
    target = None
    if value is not None:
        with suppress(NotFoundError, InputError, GoneError, AccessError):
            target = parse_reference(value).id
            target = locate(store, value, audience).id

    def statements(queries: Queries) -> list[Relation]:
        found = queries.relations(subject_id, predicates, target, value)
        return found + queries.relations(subject_id, predicates, None, value) if target else found

    found = ask(store, audience, statements)
    part = subject and parse_reference(subject).part
    return [r for r in found if r.subject == subject_uri(subject_id, part)] if subject_id and part else found
