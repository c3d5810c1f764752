"""A DSpace METS SIP, as SWORD clients deposit it. It becomes a new object."""

from gitrepo_store.packaging import History

from ..base import Candidate, Reading, Unit
from ..mets_foreign.document import find_mets
from ..mets_foreign.package import open_package
from ..mets_foreign.rights import described_policy
from . import manifest

PROFILE = "DSpace METS SIP Profile"


def find(candidate: Candidate) -> list[Unit] | None:
    found = find_mets(candidate)
    if found is None or not found[1].attributes.get("PROFILE", "").strip().startswith(PROFILE):
        return None
    return [Unit(__name__, candidate.source, candidate.path, found[0], mints=True)]


def read(unit: Unit, reading: Reading) -> History:
    with open_package(unit.data, reading) as package:
        contents = manifest.contents(package)
    arrival = contents.arrival
    if contents.withdrawn:
        arrival.policy = ()
    elif not contents.stated:
        arrival.policy = described_policy(arrival.fields, "It", reading)
    return arrival.as_new_object("Import a DSpace deposit", contents.date, contents.submitter)
