"""Roles that are granted to people and groups."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from ..errors import InputError

GrantedRole = Literal["depositor", "editor", "curator"]

GROUP_PREFIX = "group:"
# In a description's `source`: the subject of the person whose own object it is.
DEPOSITED_BY = "deposited-by"
_LONGEST_NAME = 500


@dataclass(frozen=True, kw_only=True)
class RoleRecord:
    """One role that a person or a group holds.

    Attributes:
        person: The name of a person or a group. "group:NAME" means only a group.
        role: What they may do.
        within: The id of the object in which, and below which, it holds. None for the whole store.
        invited: The object's depositor gave it, so it holds for that object and for nothing below.
        granted: When it was given.
        granted_by: Who gave it.
    """

    person: str
    role: GrantedRole
    within: str | None = None
    invited: bool = False
    granted: datetime
    granted_by: str


@dataclass(frozen=True, kw_only=True)
class Place:
    """Somewhere that a person may deposit.

    Attributes:
        id: The container. None for the store itself, outside any container.
        title: The container's title, or the store's name.
    """

    id: str | None
    title: str


def checked_name(name: str) -> str:
    name = name.strip()
    if not (name.removeprefix(GROUP_PREFIX) and name.isprintable()) or len(name) > _LONGEST_NAME:
        raise InputError("The name of a person or a group must be printable text, and not empty.")
    return name
