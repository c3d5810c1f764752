"""What the heading of a column means."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from gitrepo_store import InputError
from gitrepo_store.model.fields import field_name, language_tag, usual_case

# A column's role is one of these, or the name of a field, which has a dot.
FOLDER, FILE, ID, KEY, CONTAINER, ACCESS, EMBARGO = "folder", "file", "id", "key", "container", "access", "embargo"
IGNORE = "ignore"
MAPPABLE = (FOLDER, FILE, ID, KEY, CONTAINER, ACCESS, EMBARGO, IGNORE)
# Those of an exported sheet.
VERSION, WAS_IN = "version", "was in"
# Those of other tools. A COLLECTION is a container that may have stayed behind in the other system.
COLLECTION, MEMBERS, KIND, ORDER, ACTION, AGENTS, KEPT = (
    "collection",
    "members",
    "kind",
    "order",
    "action",
    "agents",
    "kept",
)
DURING_EMBARGO, AFTER_EMBARGO = "during embargo", "after embargo"
DURING_LEASE, LEASE_END, AFTER_LEASE = "during lease", "lease end", "after lease"
UNKNOWN = ""

USUAL_SCHEMAS = ("dc", "dcterms", "local", "dspace")


def headings(table: Mapping[str, str]) -> dict[str, str]:
    """From the words that mean each role, to the role of each word."""
    return {word: role for role, words in table.items() for word in words.split()}


_ROLES = headings(
    {
        FOLDER: "folder folders foldername folderpath directory dir path",
        FILE: "file files filename filenames filepath",
        ID: "id pid",
        KEY: "key",
        CONTAINER: "container containers parent",
        ACCESS: "access visibility policy",
        EMBARGO: "embargo embargountil embargodate embargoend embargoenddate embargoreleasedate embargoliftdate",
        "dc.creator": "author authors creators",
        "dc.subject": "keywords subjects",
    }
)


class Column(NamedTuple):
    """`at` counts from 0. `separators` are the marks between the values in one cell."""

    at: int
    heading: str
    role: str
    language: str | None = None
    separators: tuple[str, ...] = ()

    @property
    def is_field(self) -> bool:
        return "." in self.role

    @property
    def key(self) -> str:
        return field_heading(self.role, self.language)


def field_heading(name: str, language: str | None) -> str:
    return f"{name}[{tag}]" if (tag := language_tag(language)) else name


def folded(heading: str) -> str:
    """Without the differences that typing makes."""
    return re.sub(r"[\s_-]", "", heading.lower().rstrip(" ?:*"))


def meaning(heading: str, words: Mapping[str, str]) -> tuple[str, str | None]:
    """The role and the language. `words` are another tool's, and outrank ours."""
    name, bracket, language = heading.strip().partition("[")
    language = language.removesuffix("]").strip("*")
    if bracket and (not heading.rstrip().endswith("]") or (language and not language_tag(language))):
        return UNKNOWN, None
    try:
        return words.get(folded(name)) or _ROLES.get(folded(name)) or field_name(
            usual_case(name.rstrip(" *"))
        ), language or None
    except InputError:
        return UNKNOWN, None


def mapped_meaning(heading: str, target: str) -> tuple[str, str | None]:
    role, language = (target.strip().lower(), None) if target.strip().lower() in MAPPABLE else meaning(target, {})
    if role == UNKNOWN:
        raise InputError(
            f"The column {heading!r} cannot be mapped to {target!r}. Name a field, such as dc.creator or "
            f"dc.title[de], or one of: {', '.join(MAPPABLE)}.",
            code="bad-field",
            facts={"name": target},
        )
    return role, language
