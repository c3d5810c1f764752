"""A DSpace METS SIP, as SWORD clients deposit it. It becomes a new object."""

from gitrepo_store.packaging import History

from ..base import Candidate, ReadContext, Source, Statement
from ..mets_foreign.document import find_mets
from ..mets_foreign.package import open_package
from . import manifest

PROFILE = "DSpace METS SIP Profile"


def find(candidate: Candidate) -> list[Source] | None:
    found = find_mets(candidate)
    if found is None or not found[1].attributes.get("PROFILE", "").strip().startswith(PROFILE):
        return None
    return [Source(__name__, candidate.name, candidate.path, found[0], lacks_id=True)]


def read(source: Source, context: ReadContext) -> History:
    with open_package(source.data, context) as package:
        contents = manifest.contents(package)
    incoming = contents.incoming
    if contents.withdrawn:
        incoming.statements.append(Statement("it is withdrawn"))
    elif not contents.stated:
        incoming.statements += contents.described_access
    return incoming.as_new_object("Import a DSpace deposit", contents.date, contents.submitter)
