"""The descriptions that METS wraps or links to."""

from collections.abc import Iterable

from gitrepo_store import Field
from gitrepo_store.model.crosswalk.dublin_core import dim_fields, is_term
from gitrepo_store.model.crosswalk.records import Record, read_record
from gitrepo_store.model.fields import DIM
from gitrepo_store.model.xml import Element

from ..common.descriptions import AS_FIELDS, joined_fields
from .document import Section

MODS = "http://www.loc.gov/mods/v3"


def records_of(sections: Iterable[Section]) -> list[Record]:
    """The fullest first, but Dublin Core before what would have to be mapped to it."""
    describing = (s for s in sections if s.use == "dmdSec" or (s.use, s.kind) == ("sourceMD", "KITODO"))
    roots = (root for section in describing for root in _roots(section))
    return sorted(filter(None, map(read_record, roots)), key=lambda each: (each.name not in AS_FIELDS, each.rank))


def fields_of(sections: Iterable[Section]) -> list[Field]:
    records = records_of(sections)
    # Dublin Core may be spread over several sections.
    alike = (each for each in records if each.name in AS_FIELDS and each.name == records[0].name)
    return joined_fields([field for each in alike for field in each.fields], records)


def dim_facts(section: Section) -> list[Field]:
    return [field for root in _roots(section) for field in dim_fields(root)]


def _roots(section: Section) -> list[Element]:
    """Terms and DSpace's fields may have no wrapper but that of METS."""
    holders = (root.getparent() if is_term(root) or root.tag == f"{{{DIM}}}field" else root for root in section.content)
    return list(dict.fromkeys(holder for holder in holders if holder is not None))
