"""Which module reads or writes what. Each is imported only when it is needed."""

from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Literal, NamedTuple

FormatName = Literal["foxml", "mets", "aip", "ocfl", "bag", "saf", "sword"]


class Writer(NamedTuple):
    """The module that writes one format.

    `suffix` ends a package's name, and is empty for a folder. `whole`: it holds every version.
    """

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

# Each reader, with the name by which `inspect` calls its format. The first to take a candidate has it, so a format
# comes before any that it is a case of: our AIP is a DSpace AIP, which is METS, which may lie in a bag.
READERS = {
    "aip.reader": "aip",
    "mets.reader": "mets",
    "foxml.reader": "foxml",
    "fedora.mets_reader": "fedora",
    "foxml.directory_reader": "fedora",
    "ocfl.reader": "ocfl",
    "dspace.aip_reader": "dspace",
    "dspace.sword_reader": "dspace",
    "mets_foreign.reader": "mets",
    "bagit.reader": "bag",
    "dspace.saf_reader": "dspace",
    "spreadsheet.reader": "csv",
}
# The reader whose sources are the rows of a sheet, as `Source.reader` names it.
ROWS = f"{__package__}.spreadsheet.reader"


@cache
def module(name: str) -> ModuleType:
    return import_module(f"{__package__}.{name}")


def format_read_by(reader: str) -> str:
    """`reader` is a module's full name."""
    return READERS[reader.removeprefix(f"{__package__}.")]
