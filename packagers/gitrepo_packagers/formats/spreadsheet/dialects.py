"""The sheets of other tools: how to know one, and what its headings and marks mean."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from . import columns as c
from .columns import headings

UUID = r"(?i)[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"
NEW = "+"  # DSpace's id for an item that does not exist yet


class Dialect(NamedTuple):
    """One tool's way of writing a sheet.

    words: its headings, folded. separators: its marks between values, besides ours.
    folders: where it keeps the files, besides the sheet's own folder. unique_keys: a key means one thing in all sheets.
    """

    name: str
    words: Mapping[str, str]
    separators: tuple[str, ...] = ()
    folders: tuple[str, ...] = ()
    unique_keys: bool = False


_DESCRIPTIVE = {
    "dc.description.abstract": "abstract",
    "dc.title.alternative": "alttitle alternativetitle",
    "dc.date.created": "datecreated",
    "dc.date.issued": "dateissued",
    "dc.format.extent": "extent",
    "dc.rights.uri": "rightsstatement",
}
_ISLANDORA_FIELDS = {
    **{f"dc.{name}": name for name in ("creator", "contributor", "publisher", "language", "rights", "source")},
    **_DESCRIPTIVE,
    "dc.description": "description descriptionlong",
    "dc.date": "edtfdate date",
    "dc.date.issued": "edtfdateissued dateissued",
    "dc.date.created": "edtfdatecreated datecreated",
    "dc.date.copyright": "copyrightdate",
    "dc.subject": "subject subjectgeneral subjectsname tags",
    "dc.coverage.spatial": "geographicsubject",
    "dc.coverage.temporal": "temporalsubject",
    "dc.type": "genre resourcetype",
    "dc.format.medium": "physicalform",
    "dc.identifier": "identifier localidentifier",
    "dc.identifier.isbn": "isbn",
    "dc.description.tableofcontents": "tableofcontents",
    c.AGENTS: "linkedagent",
    c.COLLECTION: "memberof",
    c.KIND: "model",
    c.ORDER: "weight",
    c.ACCESS: "accessterms",
    c.EMBARGO: "embargo embargodate embargoexpirationdate edtfdateembargo",
    c.KEPT: "displayhints viewinghint vieweroverride",
}

OWN = Dialect("gitrepo", {})
DSPACE = Dialect(
    "DSpace", headings({c.COLLECTION: "collection", c.ACTION: "action", c.KEPT: "rowname"}), unique_keys=True
)
WORKBENCH = Dialect(
    "Islandora Workbench",
    {f"field{word}": role for word, role in headings(_ISLANDORA_FIELDS).items()}
    | headings(
        {
            c.CONTAINER: "parentid",
            c.KEPT: "nodeid mediaid published langcode urlalias uid created promote mediausetid checksum",
        }
    ),
    ("|",),
    ("input_data",),
)
BULKRAX = Dialect(
    "Bulkrax",
    headings(
        {
            **_DESCRIPTIVE,
            "dc.subject": "keyword",
            "dc.type": "resourcetype",
            "dc.rights": "license rightsnotes",
            "dc.coverage.spatial": "basednear",
            "dc.relation": "relatedurl",
            "dc.identifier.citation": "bibliographiccitation",
            c.KEY: "sourceidentifier",
            c.FILE: "remotefiles",
            c.COLLECTION: "parents parent collection",
            c.MEMBERS: "children",
            c.KIND: "model worktype",
            c.ACTION: "delete",
            c.DURING_EMBARGO: "visibilityduringembargo",
            c.AFTER_EMBARGO: "visibilityafterembargo",
            c.DURING_LEASE: "visibilityduringlease",
            c.LEASE_END: "leaseexpirationdate",
            c.AFTER_LEASE: "visibilityafterlease",
            c.KEPT: "id",
        }
    ),
    ("|", ";"),
    ("files",),
    unique_keys=True,
)
COLLECTION_BUILDER = Dialect(
    "CollectionBuilder",
    headings(
        {
            **_DESCRIPTIVE,
            "dc.coverage.spatial": "location",
            c.KEY: "objectid",
            c.FILE: "objectlocation",
            c.CONTAINER: "parentid",
            c.KEPT: "displaytemplate imagesmall imagethumb",
        }
    ),
    (";",),
    ("objects",),
)
ALL = (DSPACE, WORKBENCH, BULKRAX, COLLECTION_BUILDER)


def dialect_of(folded: Collection[str], ids: Collection[str]) -> Dialect:
    """By its headings, and by what stands in its column `id`."""
    if "objectid" in folded and not any(":" in each for each in ids):
        return COLLECTION_BUILDER
    if any(each.startswith(("sourceidentifier", "visibilityduring", "visibilityafter")) for each in folded) or (
        "model" in folded and not {"parents", "children", "visibility"}.isdisjoint(folded)
    ):
        return BULKRAX
    is_numbered = any(each.isdigit() for each in ids) and "file" in folded
    if is_numbered or any(each.startswith(("field", "parentid")) and each in WORKBENCH.words for each in folded):
        return WORKBENCH
    is_batch = "collection" in folded and "id" in folded and any(each.startswith("dc.") for each in folded)
    return DSPACE if is_batch or any(each == NEW or re.fullmatch(UUID, each) for each in ids) else OWN
