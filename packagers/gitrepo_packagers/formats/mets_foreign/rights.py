"""Turns a source's rights statements into a policy. One that restricts and is not understood closes the object."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta

from gitrepo_store import Field, Grant, InputError
from gitrepo_store.errors import with_context
from gitrepo_store.model.days import parse_day
from gitrepo_store.model.policies import PUBLIC_GROUP, strictest
from gitrepo_store.model.xml import Element, text_of
from gitrepo_store.packaging import Policy

from ..base import ReadContext
from ..common.rights import may_restrict
from .descriptions import fields_of, is_restriction
from .document import Section, href_of, value, within

ADMINISTRATORS = "Administrator"
_SHOWING = re.compile("dissemin|publi|access|display|view|read|^use$", re.IGNORECASE)


def dspace_grant(group: str, start: str | None = None, end: str | None = None) -> Grant:
    """Read access for a DSpace group or person."""
    # A group that happens to be called `public` is not everybody.
    name = {"anonymous": PUBLIC_GROUP, PUBLIC_GROUP: f"DSpace {group}"}.get(group.lower(), group)
    try:
        return Grant(name, parse_day(start) if start else None, parse_day(end) if end else None)
    except InputError as error:
        raise with_context(error, f"A policy for {group} cannot be read: ", group=group) from None


def policy_of(grants: Iterable[Grant]) -> Policy:
    distinct = tuple(dict.fromkeys(grants))
    return None if Grant() in distinct else distinct


def has_metsrights(sections: Sequence[Section]) -> bool:
    return any(
        each.kind == "METSRIGHTS" or any(True for _ in within([each], "RightsDeclarationMD")) for each in sections
    )


def metsrights_policy(sections: Sequence[Section], *, silence_closes: bool) -> Policy:
    """silence_closes: a declaration with no context admits nobody, as in DSpace, where policies only grant."""
    if not has_metsrights(sections):
        return None
    declarations = list(within(sections, "RightsDeclarationMD"))
    contexts = [context for each in declarations for context in each.iter("{*}Context")]
    if declarations and not contexts and not silence_closes:
        return None
    return policy_of(grant for context in contexts for grant in _context_grants(context))


def stated_policy(sections: Sequence[Section], subject: str, context: ReadContext) -> Policy:
    """What METSRights, PREMIS rights, MODS and Dublin Core say together."""
    for section in sections:
        if section.unread and (section.use in ("rightsMD", "dmdSec") or section.kind in ("PREMIS", "PREMIS:RIGHTS")):
            context.warn(
                f"{subject} arrives closed to all, since {section.unread!r:.200} is absent or not well-formed XML, "
                "and may restrict it."
            )
            return ()
    conditions = (each for each in within(sections, "accessCondition") if is_restriction(each))
    said = [Field("dcterms.accessRights", text_of(each).strip() or href_of(each)) for each in conditions]
    premis = [_premis_policy(each) for each in within(sections, "rightsGranted")]
    if (restriction := strictest(premis)) is not None:
        until = f" until {restriction[0].start}" if restriction else ""
        context.warn(f"{subject} arrives closed{until}, since its PREMIS rights restrict it.")
    described = described_policy([*said, *fields_of(sections)], subject, context)
    return strictest([metsrights_policy(sections, silence_closes=False), restriction, described])


def described_policy(fields: Iterable[Field], subject: str, context: ReadContext) -> Policy:
    """Closed if a field such as dcterms.accessRights or dc.embargo.terms may mean that."""
    for field in fields:
        if may_restrict(field.name, field.value):
            context.warn(f"{subject} arrives closed to all, since {field.name} is {field.value!r:.200}.")
            return ()
    return None


def _context_grants(context: Element) -> Iterator[Grant]:
    def reads(permissions: Element) -> bool:
        # DSpace sets DISPLAY on every policy. One that also modifies, or names another type, is not about reading.
        flags = {name for name, flag in permissions.attrib.items() if flag in ("true", "1")}
        return (
            flags & {"DISPLAY", "MODIFY", "DELETE"} == {"DISPLAY"}
            and permissions.get("OTHERPERMITTYPE", "READ") == "READ"
        )

    kind = context.get("CONTEXTCLASS", "").strip().upper()
    conditional = any(each.get("CONSTRAINTTYPE") in ("TIME", "PAYMENT") for each in context.iter("{*}Constraints"))
    if not conditional and any(map(reads, context.iter("{*}Permissions"))):
        named = [name for each in context.iter("{*}UserName") if (name := text_of(each).strip())]
        built_in = {"GENERAL PUBLIC": ["Anonymous"], "REPOSITORY MGR": [ADMINISTRATORS]}
        for group in built_in.get(kind) or named or [kind or ADMINISTRATORS]:
            yield dspace_grant(group, context.get("start-date"), context.get("end-date"))


def _premis_policy(granted: Element) -> Policy:
    restrictions = {text_of(each).strip().lower() for each in granted.iter("{*}restriction")}
    if not _SHOWING.search(value(granted, "act")):
        return None
    closed = restrictions - {"", "allow", "none"}
    term = next(granted.iter("{*}termOfRestriction" if closed else "{*}termOfGrant"), None)
    if term is None:
        return () if closed else None
    try:
        if closed:
            return (Grant(start=parse_day(value(term, "endDate")) + timedelta(days=1)),)
        end = value(term, "endDate")
        return (dspace_grant("Anonymous", value(term, "startDate"), None if end.upper() == "OPEN" else end),)
    except (InputError, OverflowError):
        return ()
