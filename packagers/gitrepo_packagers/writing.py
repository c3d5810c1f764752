"""The contract between `export` and the writers.

A writer is a module, listed in `formats.WRITERS`, with one function:

    write(history, target, writing)    `target` is a seekable binary stream or, for a format that is a folder,
                                       the path of an empty one. The caller syncs it and moves it into place.
"""

from dataclasses import dataclass

from gitrepo_store import View


@dataclass(frozen=True)
class Writing:
    """What a writer may know beyond the history.

    view: the store as the same audience sees it, for the settings and for the handles of parents and members.
    version: the one that the REF names, for formats that hold a single version.
    embed: put content into the XML.
    """

    view: View
    version: int
    embed: bool = False
