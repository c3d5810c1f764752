"""The exact bytes of trees, commits and tags: a pure function of the history."""

import hashlib
import json
import re
from datetime import datetime
from typing import Any

from ..errors import InputError
from ..model.codec import dump, from_data, to_data
from ..model.history import NEWEST_FORMAT, Event, Revision, Version
from ..model.settings import check_format
from ..model.text import git_safe
from ..model.times import EPOCH

COMMIT, TREE, BLOB, TAG = 1, 2, 3, 4
KIND_NAMES = {COMMIT: b"commit", TREE: b"tree", BLOB: b"blob", TAG: b"tag"}
EMPTY_TREE = "4b825dc642cb6eb9a060e54bf8d69288fbee4904"
MAIN, EVENTS, TAGS = "refs/heads/main", "refs/heads/events", "refs/tags/r"
FILE_MODE, FOLDER_MODE = b"100644", b"40000"

# Name to mode and binary id.
Tree = dict[bytes, tuple[bytes, bytes]]


def object_id(kind: int, data: bytes) -> str:
    digest = hashlib.sha1(b"%s %d\0" % (KIND_NAMES[kind], len(data)), usedforsecurity=False)
    digest.update(data)
    return digest.hexdigest()


def parse_tree(data: bytes) -> Tree:
    return {name: (mode, oid) for mode, name, oid in re.findall(rb"(?s)(\d+) ([^\0]+)\0(.{20})", data)}


def write_tree(tree: Tree) -> bytes:
    # Git sorts a folder as if its name ended in a slash.
    entries = sorted(
        (name + b"/" if mode == FOLDER_MODE else name, b"%s %s\0%s" % (mode, name, oid))
        for name, (mode, oid) in tree.items()
    )
    return b"".join([entry for _, entry in entries])


def write_version(version: Version, tree: str, parent: str | None) -> bytes:
    facts = {
        "format": version.format,
        "version": version.number,
        "timestamp": version.timestamp,
        "author": git_safe(version.author),
    }
    system = {"system": version.system} if version.system else {}
    return _commit(tree, parent, version.author, version.timestamp) + _body(version.message, facts | system)


def write_event(event: Event, parent: str | None) -> bytes:
    facts = to_data(event) | {"agent": git_safe(event.agent)}
    message = facts.pop("message", "")
    return _commit(EMPTY_TREE, parent, event.agent, event.timestamp) + _body(message, facts)


def write_revision(revision: Revision, commit: str) -> bytes:
    facts = to_data(revision) | {"agent": git_safe(revision.agent)}
    message = facts.pop("message", "")
    facts = {"revision": facts.pop("number")} | facts
    tagger = _signature(revision.agent, revision.timestamp)
    header = f"object {commit}\ntype commit\ntag r{revision.number}\ntagger {tagger}\n\n"
    return header.encode() + _body(message, facts)


def parse_version(data: bytes, name: str) -> tuple[Version, str, str | None]:
    """A version without its changes, its tree, and its parent."""
    header, facts = _parse(data, name)
    check_format(facts.get("format"), name, NEWEST_FORMAT)
    facts["number"] = facts.pop("version", None)
    return from_data(Version, facts, name), header.get("tree", ""), header.get("parent")


def parse_event(data: bytes, name: str) -> tuple[Event, str | None]:
    header, facts = _parse(data, name)
    return from_data(Event, facts, name), header.get("parent")


def parse_revision(data: bytes, name: str) -> tuple[Revision, str]:
    """A revision and the commit that it tags."""
    header, facts = _parse(data, name)
    facts["number"] = facts.pop("revision", None)
    return from_data(Revision, facts, name), header.get("object", "")


def _commit(tree: str, parent: str | None, author: str, moment: datetime) -> bytes:
    signature = _signature(author, moment)
    parents = f"parent {parent}\n" if parent else ""
    return f"tree {tree}\n{parents}author {signature}\ncommitter {signature}\n\n".encode()


def _signature(author: str, moment: datetime) -> str:
    """The nearest that git's header comes to an author and a time. The trailers hold the exact ones."""
    name, _, address = git_safe(author).partition("<")
    name, address = (re.sub(r"[\x00-\x20<>]+", " ", part).strip(" ") for part in (name, address))
    since = moment - EPOCH
    seconds = min(max(since.days * 86400 + since.seconds, 0), 2**32 - 1)
    return f"{name or 'unknown'} <{address or 'unknown'}> {seconds} +0000"


def _body(message: str, facts: dict[str, Any]) -> bytes:
    # Values are one line of JSON and trailers are always the last paragraph, so no text can forge one.
    trailers = (b"Gitrepo-%s: %s\n" % (key.capitalize().encode(), dump(value)) for key, value in facts.items())
    return git_safe(message).encode() + b"\n\n" + b"".join(trailers)


def _parse(data: bytes, name: str) -> tuple[dict[str, str], dict[str, Any]]:
    try:
        head, _, body = data.decode().partition("\n\n")
        message, _, trailers = body.rpartition("\n\n")
        header = dict(line.split(" ", 1) for line in head.split("\n"))
        facts: dict[str, Any] = {"message": message}
        for line in trailers.removesuffix("\n").split("\n"):
            key, _, value = line.partition(": ")
            if not key.startswith("Gitrepo-"):
                raise ValueError(line)
            facts[key.removeprefix("Gitrepo-").lower()] = json.loads(value)
    except (ValueError, RecursionError):
        raise InputError(
            f"{name} lacks gitrepo's trailers, so something else wrote it, perhaps by a git push. "
            "`gitrepo verify --repair` sets it aside"
        ) from None
    return header, facts
