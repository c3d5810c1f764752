"""Granting roles, and what they put before a person: their rights, their drafts, and where they may deposit."""

from collections.abc import Container
from typing import get_args

from ...access.identity import Identity, names_of
from ...access.permissions import Action, allows, forbidden
from ...access.resolve import identify, locate
from ...access.rights import authorise, granted, may, roles_anywhere, roles_over
from ...access.visible_lists import ask, reach, worked_on
from ...access.visible_object import audience_of
from ...errors import NotFoundError
from ...index.queries import EVERYTHING
from ...model.policies import STAFF
from ...model.results import ObjectRecord
from ...model.roles import GrantedRole, Place, RoleRecord, checked_name
from ...model.text import git_safe
from ...model.times import now
from ...open_store import OpenStore
from ...transactions.transaction import transaction

_MOST_PLACES = 1000


def grant(store: OpenStore, identity: Identity, person: str, role: GrantedRole, ref: str | None) -> RoleRecord:
    person, within = checked_name(person), _scope(store, identity, ref)
    with transaction(store, identity, "invite", [within] if within else []), store.roles.changing() as roles:
        invited = _is_invitation(store, identity, role, within)
        if invited and person in names_of(identity):
            raise forbidden(f"{identity.name} may invite others to {within}, but not themselves.", "grant", within)
        same = [each for each in roles if (each.person, each.role, each.within) == (person, role, within)]
        if same and (invited or not same[0].invited):
            return same[0]
        name = git_safe(identity.name)
        record = RoleRecord(person=person, role=role, within=within, invited=invited, granted=now(), granted_by=name)
        roles[:] = [*(each for each in roles if each not in same), record]
    return record


def revoke(store: OpenStore, identity: Identity, person: str, role: GrantedRole, ref: str | None) -> RoleRecord:
    # The operator can also end a role in an object that is purged or damaged.
    within = ref and identify(store, ref, STAFF) if identity.role == "operator" else _scope(store, identity, ref)
    with transaction(store, identity, "invite", [within] if within else []), store.roles.changing() as roles:
        invited = _is_invitation(store, identity, role, within)
        found = next((r for r in roles if (r.person, r.role, r.within) == (person.strip(), role, within)), None)
        if found is None:
            raise NotFoundError(
                f"{person} was not granted the role {role} in {within or 'the whole store'}. "
                "`gitrepo role list` shows where each role was granted.",
                code="no-such-role",
            )
        if invited and not found.invited:
            authorise(store, identity, "grant", within)
        roles.remove(found)
    return found


def listed(
    store: OpenStore, identity: Identity, person: str | None, role: str | None, ref: str | None
) -> list[RoleRecord]:
    within, own = _scope(store, identity, ref), names_of(identity)
    chosen = (
        each
        for each in store.roles.all()
        if person in (None, each.person) and role in (None, each.role) and within in (None, each.within)
    )
    roles = list(chosen)
    managed = {place for place in {each.within for each in roles} if may(store, identity, "invite", place)}
    return [each for each in roles if each.person in own or each.within in managed]


def rights(store: OpenStore, identity: Identity, ref: str | None) -> list[Action]:
    within = _scope(store, identity, ref)
    held = roles_over(store, identity, within) if within else roles_anywhere(store, identity)
    return [action for action in get_args(Action) if allows(identity, action, held)]


def work(store: OpenStore, identity: Identity, review: bool, offset: int, limit: int | None) -> list[ObjectRecord]:
    grants = granted(store, identity)
    among: Container[str] = EVERYTHING
    if not allows(identity, "release" if review else "edit"):
        among = store.index.query(
            lambda index: reach(index, grants, ["curator"]) if review else worked_on(index, grants, identity.subject)
        )
    statuses = ["submitted"] if review else ["pending", "in-revision", "submitted"]
    return ask(store, audience_of(identity), lambda queries: queries.with_status(among, statuses, offset, limit))


def places(store: OpenStore, identity: Identity) -> list[Place]:
    grants = [each for each in granted(store, identity) if not each.invited]
    anywhere = may(store, identity, "create", None)
    among = EVERYTHING if anywhere else store.index.query(lambda index: reach(index, grants, get_args(GrantedRole)))
    named = {each.within for each in grants}

    # A container that a role names is theirs to know of, even before it is released.
    seen = {each.id: each for each in ask(store, STAFF, lambda queries: queries.containers_among(named))}
    seen |= {each.id: each for each in ask(store, audience_of(identity), lambda q: q.containers_among(among))}
    found = [Place(id=each.id, title=each.title or each.id) for each in seen.values() if each.status != "withdrawn"]
    found.sort(key=lambda place: place.title.casefold())
    return found[:_MOST_PLACES] + ([Place(id=None, title=store.settings.name or "Repository")] if anywhere else [])


def _scope(store: OpenStore, identity: Identity, ref: str | None) -> str | None:
    return None if ref is None else locate(store, ref, audience_of(identity)).id


def _is_invitation(store: OpenStore, identity: Identity, role: GrantedRole, within: str | None) -> bool:
    """Raises unless the identity is a curator there, or invites a co-author to its own object."""
    if may(store, identity, "grant", within):
        return False
    if within is None and "curator" in roles_anywhere(store, identity):
        raise forbidden(f"{identity.name} is no curator of the whole store. Name a container with --in.", "grant", None)
    authorise(store, identity, "invite" if role == "editor" and within else "grant", within)
    return True
