"""The dataset metadata (DDM) of DANS, which is Dublin Core with parts of its own."""

from collections.abc import Iterator

from ..fields import Field
from ..xml import Element, child_elements, split_tag
from . import dublin_core
from .reading import first, found, words
from .roles import Agent, agent_fields, inverted

_FIELDS = {"created": "dc.date.created", "subject": "dc.subject", "description": "dc.description"}


def fields(ddm: Element) -> Iterator[Field]:
    for part in (*found(ddm, "profile"), *found(ddm, "dcmiMetadata")):
        own = [each for each in child_elements(part) if not dublin_core.is_term(each)]
        for field in dublin_core.fields(part):
            # The profile has the title. Any other is a second one.
            is_second = field.name == "dc.title" and split_tag(part)[1] != "profile"
            yield Field("dc.title.alternative", field.value, field.language) if is_second else field
        yield from agent_fields(filter(None, map(_agent, own)))
        for each in own:
            if (tag := split_tag(each)[1]) == "language":
                yield Field("dc.language", each.get("code") or words(each))
            elif tag in _FIELDS:
                yield Field(_FIELDS[tag], words(each))


def _agent(details: Element) -> Agent | None:
    role = {"creatorDetails": "creator", "contributorDetails": "contributor"}.get(split_tag(details)[1])
    if role is None:
        return None
    for author in found(details, "author"):
        family = f"{first(author, 'insertions')} {first(author, 'surname')}".strip()
        if name := inverted(family, first(author, "initials")):
            return Agent(name, (role,), identifiers=(first(author, "ORCID"),))
    return Agent(first(details, ".//name"), (role,), is_organisation=True)
