"""Who made a work, and who had another part in it."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..fields import Field
from ..names import CORPORATE_FIELD, parse_name

# MARC's codes for relators, and the usual words. Roles have no end, so one that is not listed is a maker's.
_EDITORS = r"edt|edc|ed|eds|editor.*|hrsg|herausgeber.*"
_SECONDARY = (
    r"ill|egr|ltg|prf|ivr|nrt|arr|cnd|aui|aft|wpr|win|illustrat.*|engraver|performer|interviewer|narrator|arranger"
    r"|conductor|(author|writer)of.*"
)
_NO_MAKERS = (
    r"ctb|oth|trl|pbl|prt|fmo|own|dnr|ths|dgs|dgg|dgc|spn|fnd|dpt|rps|dte|dto|rcp|dst|bsl|bnd|cph|his|hnr|dpc|asn|rev"
    r"|cur|mdc|opn|pat|lse|lso|prv|mrk|uvp|mfr|ppm|pfr|sht|orm|cor|cns|mon|len|isb"
    r"|(primary|co)?advis[eo]r|.*(advis[eo]r|supervisor|committee|sponsor|owner|holder|contact|institution|grantor).*"
    r"|contributor|contributingauthor|other|translator|publisher|printer|donor|funder|depositor|repository|dedicat.*"
    r"|addressee|recipient|distributor|bookseller|binder|honou?ree|depicted|subject|associatedname|reviewer|curator"
    r"|reader|source|digiti[sz].*|department|relatedperson|data(curator|manager)|übersetzer.*|drucker.*|verl(ag|eger).*"
    r"|adressat.*|widmungsempfänger.*|vorbesitzer.*"
)


class Agent(NamedTuple):
    """A name in a record. `identifiers` may be of any scheme."""

    name: str
    roles: tuple[str, ...] = ()
    is_organisation: bool = False
    identifiers: tuple[str, ...] = ()


def agent_fields(agents: Iterable[Agent]) -> Iterator[Field]:
    """An illustrator or a performer is the creator only of a work that has no other maker."""
    ranked = [(agent, min(map(_rank, filter(None, agent.roles)), default=0)) for agent in agents if agent.name]
    makers = 0 if any(rank == 0 for _, rank in ranked) else 1
    for agent, rank in ranked:
        known = parse_name(" ".join(agent.identifiers))
        value = f"{agent.name} ({uri})" if (uri := known.orcid or known.ror) else agent.name
        yield Field(
            "dc.creator" if rank <= makers else "dc.contributor.editor" if rank == 2 else "dc.contributor", value
        )
        if agent.is_organisation and parse_name(value).family:
            yield Field(CORPORATE_FIELD, value)


def inverted(family: str, given: str) -> str:
    return ", ".join(filter(None, (family, given)))


def _rank(role: str) -> int:
    word = re.sub(r"[\W_]", "", re.split("[/#]", role.lower().rstrip("/"))[-1])
    return next(
        (rank for rank, roles in enumerate((_SECONDARY, _EDITORS, _NO_MAKERS), 1) if re.fullmatch(roles, word)), 0
    )
