"""gitrepo.json, the tag file in which our own bags say what BagIt cannot."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from gitrepo_store.packaging import Description, File, FilePolicy, Member

NAME = "gitrepo.json"


@dataclass(frozen=True, kw_only=True)
class Contents:
    """One version. `places` gives the path in the bag of each file whose name a manifest cannot carry."""

    format: int
    description: Description
    files: Mapping[str, File] = field(default_factory=dict)
    places: Mapping[str, str] = field(default_factory=dict)
    records: Mapping[str, File] = field(default_factory=dict)
    record_places: Mapping[str, str] = field(default_factory=dict)
    policies: Mapping[str, FilePolicy] = field(default_factory=dict)
    members: tuple[Member, ...] = ()
