"""What the sections of a METS document say about access."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from gitrepo_store import Grant, InputError
from gitrepo_store.errors import with_context
from gitrepo_store.model.crosswalk.reading import words
from gitrepo_store.model.days import parse_day
from gitrepo_store.model.policies import PUBLIC_GROUP
from gitrepo_store.model.xml import Element, split_tag, text_of
from gitrepo_store.packaging import Policy

from ..base import Statement
from ..common.access import rule
from ..common.statements import document_statements, labelled_statements
from .document import Section, within

ADMINISTRATORS = "Administrator"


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


def metsrights(sections: Sequence[Section], *, silence_closes: bool) -> list[Statement]:
    """silence_closes: a declaration with no context admits nobody, as in DSpace, where policies only grant."""
    declarations = list(within(sections, "RightsDeclarationMD"))
    contexts = [context for each in declarations for context in each.iter("{*}Context")]
    if not has_metsrights(sections) or (declarations and not contexts and not silence_closes):
        return []
    return [rule(policy_of(grant for context in contexts for grant in _context_grants(context)), "the METSRights")]


def stated_access(sections: Sequence[Section]) -> list[Statement]:
    """What METSRights, PREMIS rights, the descriptions and any other vocabulary say."""
    found = [replace(each, exact=False) for each in metsrights(sections, silence_closes=False)]
    has_rules = bool(found)
    for section in sections:
        if section.unread and (section.use in ("rightsMD", "dmdSec") or section.kind in ("PREMIS", "PREMIS:RIGHTS")):
            found.append(Statement(f"{section.unread!r:.200} is absent or not well-formed XML, and may restrict it"))
        elif section.use == "rightsMD" and not section.content and section.text:
            found += labelled_statements([("rights", section.text)], "its rightsMD", rights=not has_rules)
        for root in section.content:
            where, descriptive = f"its {section.kind or section.use}", section.use in ("dmdSec", "rightsMD")
            if split_tag(root)[1] == "RightsDeclarationMD":
                declared = (("rights", words(each)) for each in root.iter("{*}RightsDeclaration"))
                found += labelled_statements(declared, where, rights=False)
            else:
                found += document_statements(root, where, rights=not has_rules, descriptive=descriptive)
    return found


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
