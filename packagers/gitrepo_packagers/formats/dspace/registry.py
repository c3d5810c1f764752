"""The fields and groups that DSpace 7 to 9 know as they come. Any other aborts an ingest until it is made there."""

from collections.abc import Iterable
from dataclasses import replace

from gitrepo_store import Field, Grant
from gitrepo_store.model.fields import DC_ELEMENTS, DCMI_TERMS
from gitrepo_store.model.policies import PUBLIC_GROUP

from ..cautions import Caution, Cautions
from ..mets.rights import means_everyone
from ..mets_foreign.rights import ADMINISTRATORS

_QUALIFIERS = {
    "contributor": "advisor author editor illustrator other",
    "coverage": "spatial temporal",
    "date": "accessioned available copyright created issued submitted updated",
    "description": "abstract provenance sponsorship statementofresponsibility tableofcontents uri version",
    "format": "extent medium mimetype",
    "identifier": "citation doi govdoc isbn ismn issn other scopus sici slug uri",
    "language": "iso rfc3066",
    "relation": "haspart hasversion isbasedon isformatof ispartof ispartofseries isreferencedby isreplacedby "
    "isversionof replaces requires uri",
    "rights": "holder license uri",
    "source": "uri",
    "subject": "classification ddc lcc lcsh mesh other",
    "title": "alternative",
}
_REGISTERED = {
    name.lower(): name
    for name in (
        *(f"dc.{element}" for element in DC_ELEMENTS - {"coverage"} | {"provenance"}),
        *(f"dc.{element}.{qualifier}" for element, each in _QUALIFIERS.items() for qualifier in each.split()),
        *(f"dcterms.{term}" for term in DCMI_TERMS),
        "dspace.entity.type",
        "dspace.iiif.enabled",
    )
}
_UNREGISTERED = Caution(
    "would-be-refused",
    "DSpace refuses a field that its metadata registry lacks. If these go to DSpace, register their fields first:",
)
_UNKNOWN_GROUP = Caution(
    "would-be-refused",
    "DSpace refuses a policy for a group that it lacks. If these go to DSpace, make their groups first:",
)
_EVERYONE = Caution(
    "policy-not-kept",
    "In DSpace, the group Anonymous is the public. So it gets no access there. To keep its access, rename it in these:",
)


def check_groups(policies: Iterable[Iterable[Grant]], object_id: str, cautions: Cautions) -> None:
    groups = {grant.group for grants in policies for grant in grants} - {PUBLIC_GROUP, ADMINISTRATORS}
    cautions.add_if_any(_UNKNOWN_GROUP, object_id, sorted(each for each in groups if not means_everyone(each)))
    cautions.add_if_any(_EVERYONE, object_id, sorted(filter(means_everyone, groups)))


def registered(fields: Iterable[Field], object_id: str, cautions: Cautions) -> list[Field]:
    """Each under DSpace's name for it, if DSpace has one."""
    renamed = [replace(field, name=dspace_name(field.name)) for field in fields]
    cautions.add_if_any(_UNREGISTERED, object_id, [f.name for f in renamed if f.name.lower() not in _REGISTERED])
    return renamed


def dspace_name(name: str) -> str:
    """`dc.coverage` and `dc.date.modified` are there only as the DCMI terms that mean the same."""
    schema, *_, last = name.lower().split(".")
    as_term = _REGISTERED.get(f"dcterms.{last}") if schema == "dc" and last not in DC_ELEMENTS - {"coverage"} else None
    return _REGISTERED.get(name.lower()) or as_term or name
