"""A bag as an object of one version, whose files are the payload."""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, time
from urllib.parse import quote

from gitrepo_store import InputError
from gitrepo_store.model.days import parse_day
from gitrepo_store.model.files import EMPTY_FOLDER
from gitrepo_store.model.media_types import guess_media_type
from gitrepo_store.model.paths import to_bytes
from gitrepo_store.model.times import parse_time
from gitrepo_store.packaging import File, History, HistoryBuilder, State

from ...archives.reader import Archive, open_archive
from ..base import Candidate, ReadContext, Source, Statement
from ..common.access import about, apply_access, closed_files, rule
from ..common.descriptions import describe, describe_files
from ..common.history_document import load_numbered
from ..common.statements import is_metadata_path
from ..common.unmapped_data import keep
from . import contents
from .metadata import BagMetadata
from .validation import MANIFEST, PAYLOAD, Bag


def find(candidate: Candidate) -> list[Source] | None:
    if (archive := candidate.archive) is None:
        return None
    folders, names = archive.children()
    if "bagit.txt" not in names and not ("data" in folders and any(map(MANIFEST.fullmatch, names))):
        return None
    name = os.path.basename(os.path.abspath(candidate.name))
    name = re.sub(r"(?i)(?<=.)\.(zip|7z|tgz|tar(\.gz|\.bz2|\.xz)?)$", "", name)
    return [
        Source(__name__, candidate.name, candidate.path, name, lacks_id=True, fingerprints=(_fingerprint(archive),))
    ]


def read(source: Source, context: ReadContext) -> History:
    builder = HistoryBuilder()
    state = builder.state
    with open_archive(source.path, source.name, context.limits) as archive:
        bag = Bag(archive, context)
        payload = {entry: _payload_file(bag, archive, entry) for entry in bag.files if entry.startswith(PAYLOAD)}
        tag_files = {entry: bag.take(entry) for entry in bag.tag_files}
        bag.check_rest()
        payload |= {entry: _missing_file(bag, entry) for entry in bag.absent}
        payload |= {entry: EMPTY_FOLDER for entry in bag.empty_folders if entry.startswith(PAYLOAD)}
        if contents.NAME in tag_files:
            stated = load_numbered(contents.Contents, bag.read(contents.NAME), contents.NAME)
            statements = _restore(state, stated, payload, tag_files)
            metadata = BagMetadata(bag, {p: file for p, file in tag_files.items() if p != contents.NAME}, context)
        else:
            state.files = {entry.removeprefix(PAYLOAD): file for entry, file in payload.items()}
            statements = list(_unread_permissions(payload))
            inside = {
                e: f for e, f in payload.items() if f.storage != "folder" and is_metadata_path(e.removeprefix(PAYLOAD))
            }
            metadata = BagMetadata(bag, tag_files | inside, context)
    statements += metadata.statements([path for path, file in state.files.items() if file.storage != "folder"])
    apply_access(builder, statements, context)
    if "DC" not in state.records:
        describe(state, context, metadata.fields(), source.data)
        state.records |= metadata.records()
        closed = closed_files(statements)
        describe_files(state, context, {p: each for p, each in metadata.file_fields().items() if p not in closed})
    record = "BAG-INFO"
    while record in state.records:  # that of the bag from which the exported object came
        record += "_"
    keep(state, context, record, values=bag.info, files=tag_files)
    state.description = replace(state.description, aliases=(), fingerprints=source.fingerprints)
    builder.commit(timestamp=_date(bag, context), author=_author(bag) or context.agent, message="Import a bag")
    return builder.history(None, context.spool.read)


def _fingerprint(archive: Archive) -> str:
    """The tag files stand for the whole bag, since its manifests have the payload's digests."""
    folders, names = archive.children()
    below = (entry for folder in folders if folder != "data" for entry in archive.walk(folder)[0])
    digest = hashlib.sha256()
    for entry in (*names, *below):
        if entry != "bagit.txt" and not entry.startswith("tagmanifest-"):
            digest.update(b"\0%s\0" % to_bytes(entry))
            for chunk in archive.chunks(entry):
                digest.update(chunk)
    return f"bag:{digest.hexdigest()}"


def _payload_file(bag: Bag, archive: Archive, entry: str) -> File:
    return replace(bag.take(entry), modified=archive.modified(entry))


def _missing_file(bag: Bag, entry: str) -> File:
    url = f"bag:{quote(to_bytes(entry))}"
    return File(storage="missing", url=url, media_type=guess_media_type(entry), digests=bag.declared[entry])


def _restore(
    state: State, stated: contents.Contents, payload: dict[str, File], tag_files: dict[str, File]
) -> list[Statement]:
    """Lay what one of our own bags states over what it holds, which someone may have changed and bagged again."""
    state.description = stated.description
    state.files = {
        path: file for path, file in stated.files.items() if file.storage in ("external", "missing", "redacted")
    }
    paths = {place: path for path, place in stated.places.items()}
    for entry, file in payload.items():
        path = paths.get(entry, entry.removeprefix(PAYLOAD))
        state.files[path] = _described(file, stated.files.get(path))
    for name, record in stated.records.items():
        if not record.has_content:
            state.records[name] = record
        elif held := tag_files.pop(stated.record_places.get(name, ""), None):
            state.records[name] = _described(held, record)
    by_content = {key: policy for policy in stated.policies.values() for key in policy.contents}
    # So that renaming a file in the bag does not open it.
    renamed = {
        path: by_content[key] for path, file in state.files.items() if (key := file.content_key) in by_content and key
    }
    if not stated.members:  # they belong to another store, so only the kept file names them
        del tag_files[contents.NAME]
    policies = {**renamed, **stated.policies}.items()
    return [rule(stated.description.policy), *(each for p, own in policies for each in about([rule(own.grants)], p))]


def _described(file: File, stated: File | None) -> File:
    if stated is None or "folder" in (file.storage, stated.storage):
        return file
    return (
        replace(stated, storage=file.storage, size=file.size)
        if stated.sha256 == file.sha256
        else stated.with_content(file)
    )


def _unread_permissions(payload: dict[str, File]) -> Iterator[Statement]:
    """A Simple Archive in a bag comes as plain files, so the permissions that it states are not read."""
    if any(e.endswith("/dublin_core.xml") and e.replace("/dublin_core.xml", "/contents") in payload for e in payload):
        yield Statement(
            "it holds a Simple Archive, which may restrict its files. "
            "For that archive's items and permissions, import the bag's folder `data`"
        )


def _first(bag: Bag, *labels: str) -> str:
    return next((value for label, value in bag.info if label.lower() in labels), "")


def _date(bag: Bag, context: ReadContext) -> datetime:
    stated = _first(bag, "bagging-date", "packing-date")
    with suppress(InputError):
        return parse_time(stated) if stated else context.started
    try:
        return datetime.combine(parse_day(stated), time(), UTC)
    except InputError:
        context.warn(f"The bagging date {stated!r:.60} does not name one day, so the version is dated today.")
        return context.started


def _author(bag: Bag) -> str:
    address = _first(bag, "contact-email")
    return f"{_first(bag, 'contact-name')} {address and f'<{address}>'}".strip()
