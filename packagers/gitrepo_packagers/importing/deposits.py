"""Reading what someone deposits from afar. Unlike an import, it can name nothing outside its own zip."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from gitrepo_store import Field, InputError
from gitrepo_store.model.files import EMPTY_FOLDER
from gitrepo_store.model.times import now
from gitrepo_store.packaging import History, Limits, Spool, State

from ..archives.reader import Archive, is_desktop_junk, open_archive
from ..formats.base import Candidate, ReadContext
from ..formats.common.access import access_warnings, object_policy
from ..formats.common.statements import field_statements
from ..formats.mets_foreign.incoming_version import IncomingVersion
from ..formats.registry import READERS, module
from .batches import read_source

# Those that give one version, and no identifiers.
_TAKEN = ("dspace.sword_reader", "mets_foreign.reader", "bagit.reader", "dspace.saf_reader")


class Deposit(NamedTuple):
    """`history` gives the content of `state`. `titled`: the package has a title of its own."""

    state: State
    history: History
    titled: bool
    warnings: list[str]


def read_package(path: str, name: str, spool: Spool, limits: Limits, *, plain: bool) -> Deposit:
    """A METS package, a bag or a Simple Archive item or, if `plain`, just the files of a zip."""
    context = ReadContext(spool, limits, "", now())
    with open_archive(path, name, limits) as archive:
        if sum(archive.size(entry) or 0 for entry in archive.walk()[0]) > limits.upload_size:
            raise limits.exceeded("upload_size", f"What {name} unpacks to")
        history = _plain(archive, context) if plain else _described(Candidate(path, name, limits, archive), context)
    state = State.at(history)
    state.records.pop("RELS-EXT", None)  # where an object lies is not a package's to say
    return Deposit(state, history, "DC" in state.records and not state.description.label, context.warnings)


def access_of(fields: Iterable[Field], spool: Spool) -> Deposit:
    """What a description alone says of who may read, as a deposit with no content."""
    statements, state = field_statements(fields, "its description"), State()
    state.description = replace(state.description, policy=object_policy(statements))
    return Deposit(state, History(id=None, versions=(), read=spool.read), False, list(access_warnings(statements)))


def _plain(archive: Archive, context: ReadContext) -> History:
    incoming, (files, empty) = IncomingVersion(context), archive.walk()
    for entry in (each for each in files if not is_desktop_junk(each)):
        incoming.add(entry, replace(context.take(entry, archive.chunks(entry)), modified=archive.modified(entry)))
    for folder in filter(None, empty):
        incoming.add(folder, EMPTY_FOLDER)
    return incoming.as_new_object("")


def _described(candidate: Candidate, context: ReadContext) -> History:
    takers = ((reader, module(reader).find(candidate)) for reader in READERS)
    reader, found = next((each for each in takers if each[1] is not None), (None, None))
    if not found or reader not in _TAKEN:
        told = (
            "is an archive's export, which only the operator can import"
            if reader
            else "holds no METS SIP, bag or Simple Archive item"
        )
        raise InputError(f"{candidate.name} {told}.", code="wrong-packaging")
    history = read_source(found[0], context)
    if history.refs or history.public or len(history.versions) != 1 or history.withdrawal:
        raise InputError(f"{candidate.name} has a history of its own, and only the operator can import that.")
    return history
