"""One version as a bag. Its files are the payload, and its records are tag files."""

import os
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from gitrepo_store.model.codec import dump
from gitrepo_store.model.effective_policy import EffectivePolicy
from gitrepo_store.model.history import Supplies, format_for
from gitrepo_store.model.paths import to_bytes
from gitrepo_store.model.policies import strictest
from gitrepo_store.packaging import File, FilePolicy, History, State
from gitrepo_store.util.warnings import warn

from ...archives.folder_writer import write_file
from ..base import WriteContext
from ..common.checksums import digests_of
from ..common.safe_names import Names
from . import contents, tags
from .validation import PAYLOAD

# What readers of a manifest take for the end of a line, strip or decode, and what is not UTF-8.
_UNCARRIED = re.compile(r"[\x00-\x09\x0b\x0c\x0e-\x1f\x85\u2028\u2029\ud800-\udfff]|%(?:25|0[AaDd])|[^\S\r\n]\Z")
_MOST_NAME_BYTES, _MOST_PATH_BYTES = 255, 900
_MOST_BREAKS = 2  # bagit-python decodes no more of each kind


def write(history: History, target: Path, context: WriteContext) -> None:
    state = _state(history, context.version)
    places = _places(state.files)
    (target / PAYLOAD).mkdir()
    payload: dict[str, dict[str, str]] = {}
    for path, file in sorted(state.files.items()):
        entry = places.get(path, PAYLOAD + path)
        where = os.fsencode(target) + b"/" + to_bytes(entry)
        if file.sha256:
            payload[entry] = {"sha256": file.sha256, "sha512": write_file(target, entry, history.read(file.sha256))}
            if file.modified:
                os.utime(where, (file.modified.timestamp(),) * 2)
        elif file.storage == "folder":
            os.makedirs(where, exist_ok=True)
        else:
            warn(
                "file-left-out",
                f"{path!r} of {history.id} is {file.storage}, so the bag only names it, in {contents.NAME}.",
                id=history.id,
                path=path,
            )
    if places:
        warn(
            "files-renamed",
            f"The bag of {history.id} renames {len(places)} of its files. {contents.NAME} has their true names.",
            id=history.id,
        )
    listed: dict[str, dict[str, str]] = {}
    record_places, names = {}, Names()
    for name, record in sorted(state.records.items()):
        if record.sha256:
            entry = record_places[name] = "metadata/" + names.add(f"{name}.xml")
            listed[entry] = {"sha256": record.sha256, "sha512": write_file(target, entry, history.read(record.sha256))}
    format = format_for(State().changes_to(state), None)
    stated = contents.Contents(format=format, places=places, record_places=record_places, **vars(state))
    # 1.0 spells `%` as %25, which bagit-python does not decode. In 0.97 it stands for itself, for every reader.
    strict = not any("%" in entry for entry in payload)
    size = sum(file.size or 0 for file in state.files.values() if file.sha256)
    tag_files = {
        "bagit.txt": tags.write_declaration("1.0" if strict else "0.97"),
        "bag-info.txt": tags.write_tags([*_info(history, context), ("Payload-Oxum", f"{size}.{len(payload)}")]),
        contents.NAME: dump(stated) + b"\n",
        **dict(_manifests("manifest", payload, strict=strict)),
    }
    listed |= {name: digests_of([data], ("sha256", "sha512")) for name, data in tag_files.items()}
    for name, data in (*tag_files.items(), *_manifests("tagmanifest", listed, strict=strict)):
        write_file(target, name, data)


def _state(history: History, number: int) -> State:
    """The version with any content that was supplied later, and under today's policies, which govern it too."""
    state, supplied, effective = (
        State.at(history, number),
        Supplies(history.events),
        EffectivePolicy.of_history(history),
    )
    policy = () if history.withdrawal_of(number) else strictest(effective.object)
    state.description = replace(state.description, fingerprints=(), policy=policy)
    state.files = {path: supplied.fill(file) for path, file in state.files.items()}
    state.records = {name: supplied.fill(record) for name, record in state.records.items()}
    state.policies = {
        path: FilePolicy(grants, (file.content_key,) if file.content_key else ())
        for path, file in state.files.items()
        if (grants := strictest(effective.of_file(path, file))) is not None
    }
    return state


def _places(files: dict[str, File]) -> dict[str, str]:
    """Other paths for the files that a manifest cannot name, or that would be one file on macOS or Windows."""
    names = Names(*{path.partition("/")[0] for path in files})
    places, seen = {}, set()
    for path in sorted(path for path, file in files.items() if file.sha256 or file.storage == "folder"):
        folded = unicodedata.normalize("NFD", path).casefold()
        if folded in seen or not _is_carried(path):
            places[path] = PAYLOAD + names.add(f"renamed/{path}")
        seen.add(folded)
    return places


def _is_carried(path: str) -> bool:
    raw = to_bytes(path)
    fits = len(raw) <= _MOST_PATH_BYTES and max(map(len, raw.split(b"/"))) <= _MOST_NAME_BYTES
    return fits and not _UNCARRIED.search(path) and max(map(path.count, "\r\n")) <= _MOST_BREAKS


def _manifests(kind: str, digests: dict[str, dict[str, str]], *, strict: bool) -> Iterator[tuple[str, bytes]]:
    for algorithm in ("sha256", "sha512"):
        of_algorithm = {entry: each[algorithm] for entry, each in digests.items()}
        yield f"{kind}-{algorithm}.txt", tags.write_manifest(of_algorithm, strict=strict)


def _info(history: History, context: WriteContext) -> Iterator[tuple[str, str]]:
    number = context.version
    version = next(each for each in history.versions if each.number == number)
    details = context.view.show(f"{history.id}:{number}")
    cited = {r.version: r.pids[0] if r.pids else f"{history.id}:r{r.number}" for r in history.revisions}
    standing = [revision.version for revision in history.standing]
    earlier, later = [n for n in standing if n < number], [n for n in standing if n > number]
    facts = {
        "External-Identifier": cited.get(number, f"{history.id}:{number}"),
        "Internal-Sender-Identifier": f"{history.id}:{number}",
        "Title": details.title,
        "Revision": details.revision,
        "Previous-Revision": earlier and cited[earlier[-1]],
        "Next-Revision": later and cited[later[0]],
        "Internal-Sender-Description": version.message,
        "Bagging-Date": version.timestamp.date(),  # not today's, so that the same version gives the same bag
        "Bag-Software-Agent": "gitrepo",
    }
    return ((label, str(value)) for label, value in facts.items() if value)
