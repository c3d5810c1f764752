"""Which module reads or writes what. Each is imported only when it is needed."""

from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Literal, NamedTuple

FormatName = Literal["foxml", "mets", "aip", "ocfl", "bag", "saf", "sword"]


class Writer(NamedTuple):
    """`suffix` ends a package's name, and is empty for a folder. `whole`: it holds every version."""

    module: str
    suffix: str
    whole: bool = True


WRITERS: dict[str, Writer] = {
    "foxml": Writer("foxml.writer", ".foxml.xml"),
    "mets": Writer("mets.writer", ".mets.zip"),
    "aip": Writer("aip.writer", ".aip.zip"),
    "ocfl": Writer("ocfl.writer", ""),
    "bag": Writer("bagit.writer", "", whole=False),
    "saf": Writer("dspace.saf_writer", "", whole=False),
    "sword": Writer("dspace.sword_writer", ".sword.zip", whole=False),
}

# The first to take a candidate has it, so a format comes before any that it is a case of: our AIP is a DSpace
# AIP, which is METS, which may lie in a bag.
READERS = (
    "aip.reader",
    "mets.reader",
    "foxml.reader",
    "fedora.mets_reader",
    "fedora.directory_reader",
    "ocfl.reader",
    "dspace.aip_reader",
    "dspace.sword_reader",
    "mets_foreign.reader",
    "bagit.reader",
    "dspace.saf_reader",
    "spreadsheet.reader",
)


@cache
def module(name: str) -> ModuleType:
    return import_module(f"{__package__}.{name}")
