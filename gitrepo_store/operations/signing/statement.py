"""The text that is signed for a revision. docs/reference/signatures.md defines it, and it must never change.

It holds one digest over the digests of the revision's parts. A redaction keeps the digests of the parts that it takes,
so the rest can still be checked.
"""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from ...disk.git_objects import TAGS
from ...disk.manifests import Area
from ...disk.snapshot import Snapshot
from ...disk.stored import StoredObject
from ...errors import InputError
from ...model.codec import dump, to_data
from ...model.files import File
from ...model.history import Revision
from ...model.paths import to_bytes
from ...model.redactions import PLACEHOLDER
from ...model.times import format_time
from ...model.xml import nodes_of, parse_xml, strings_of

_FACTS = ("media_type", "label", "bundle", "url", "internal", "properties")
_MOST_PARSED = 4 * 2**20


class Part(NamedTuple):
    """`about` is for messages. `spelt_out` marks a record's bytes, where other parts give all that they say."""

    about: str
    spelt_out: bool = False


class GitIds(NamedTuple):
    tag: str
    commit: str


def git_ids(stored: StoredObject, revision: Revision) -> GitIds:
    return GitIds(stored.refs[f"{TAGS}{revision.number}"], stored.commit_of(revision).oid)


def statement(stored: StoredObject, revision: Revision, ids: GitIds, digests: Iterable[str]) -> str:
    before = stored.revisions.before(revision.number)
    lines = [
        ("gitrepo-statement", 1),
        ("id", stored.id),
        ("revision", revision.number),
        ("version", revision.version),
        ("released", format_time(revision.timestamp)),
        *([("follows", before)] if before else []),
        *(("pid", pid) for pid in revision.pids),
        *(("floating", pid) for pid in revision.floating),
        ("git-tag", ids.tag),
        ("git-commit", ids.commit),
        ("parts", hashlib.sha256(parts_list(digests)).hexdigest()),
    ]
    return "".join(f"{name}: {value}\n" for name, value in lines)


def parts_list(digests: Iterable[str]) -> bytes:
    return "".join(f"{digest}\n" for digest in sorted(digests)).encode("ascii", "replace")


def parts_of(stored: StoredObject, revision: Revision) -> dict[str, Part]:
    """By their digests. What a redaction leaves in the place of a file or a text is no part."""
    snapshot = stored.snapshot(stored.commit_of(revision))
    return {hashlib.sha256(line).hexdigest(): part for line, part in _lines(snapshot, revision)}


def _lines(snapshot: Snapshot, revision: Revision) -> Iterator[tuple[bytes, Part]]:
    described = {key: value for key, value in to_data(snapshot.description).items() if key != "source"}
    facts = {"note": revision.message, "members": to_data(snapshot.members), **described}
    facts |= {f"property {name}": text for name, text in facts.pop("properties", {}).items()}
    yield from (
        (dump(["object", key, value]), Part(f"its {key}")) for key, value in facts.items() if value != PLACEHOLDER
    )
    for path, file in snapshot.files():
        policy = snapshot.policies.get(path)
        yield from _entry("files", path, file, {"grants": policy.grants} if policy else {}, Part(f"the file {path}"))
    for name, record in snapshot.records.items():
        about, texts = f"the record {name}", list(_texts(snapshot, name, record))
        yield from _entry("metadata", f"{name}.xml", record, {}, Part(about, bool(texts)))
        yield from ((line, Part(about)) for line in texts)


def _entry(area: Area, path: str, file: File, more: Mapping[str, object], part: Part) -> Iterator[tuple[bytes, Part]]:
    if file.sha256:
        yield to_bytes(f"{file.sha256}  {area}/{path}"), part
    if file.storage != "redacted":
        facts = {key: value for key, value in to_data(file).items() if key in _FACTS}
        yield dump(["facts", f"{area}/{path}", {**facts, **more}]), Part(part.about)


def _texts(snapshot: Snapshot, name: str, record: File) -> Iterator[bytes]:
    """A record's outline and each text in it, so that it can lose one value and keep the proof of the rest."""
    if record.has_content and (record.size or 0) <= _MOST_PARSED:
        with suppress(InputError):
            root = parse_xml(b"".join(snapshot.read("metadata", name, record)), name)
            outline = [[n.tag, sorted(n.keys()), len(n)] if isinstance(n.tag, str) else [] for n in nodes_of(root)]
            yield dump(["outline", name, outline])
            texts = enumerate(text for text, _ in strings_of(root))
            yield from (dump(["text", name, at, text]) for at, text in texts if text.strip() and text != PLACEHOLDER)
