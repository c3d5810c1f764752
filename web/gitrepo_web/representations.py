"""The formats in which a version is described."""

from gitrepo_store import VersionRecord

from .negotiation import PAGE_OR_JSON, Offers

_ALWAYS: Offers = {**PAGE_OR_JSON, "xml": ("application/xml", "text/xml")}
_CITATIONS: Offers = {
    "datacite": ("application/vnd.datacite.datacite+xml", "application/x-datacite+xml"),
    "bibtex": ("application/x-bibtex", "text/x-bibtex"),
    "csl-json": ("application/vnd.citationstyles.csl+json", "application/citeproc+json"),
    "ris": ("application/x-research-info-systems",),
}


def offered(version: VersionRecord) -> Offers:
    """A draft cannot be cited."""
    return {**_ALWAYS, **_CITATIONS} if version.revision else _ALWAYS
