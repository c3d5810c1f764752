"""Listing a revision's signatures, and writing each as the files that ssh-keygen and openssl check."""

import base64
import os
from contextlib import suppress

from ...access.visible_version import VisibleVersion
from ...derived.effective_policy import effective_policy
from ...disk.durable import atomic_file
from ...disk.layout import check_output
from ...errors import ConflictError, NotFoundError
from ...model.evidence import Signature
from ...util.warnings import warn
from .signatures import as_bytes, compare, signatures_of
from .statement import parts_list, parts_of


def list_signatures(visible: VisibleVersion, folder: str | os.PathLike[str] | None) -> list[Signature]:
    stored, files = visible.stored, dict[str, bytes]()
    by_revision, found = signatures_of(stored), []
    for revision in (each for each in stored.revisions if visible.floating or each.version == visible.commit.number):
        signed = by_revision.get(revision.number, [])[::-1]
        found += [each.signature for each in signed]
        parts = parts_of(stored, revision) if signed and folder is not None else None
        for number, each in enumerate(signed, 1) if parts is not None else ():
            stem = f"r{revision.number}" + f"-{number}" * (number > 1)
            files[f"{stem}.txt"] = as_bytes(each.signature.statement)
            files[f"{stem}.sig"] = as_bytes(each.signature.signature)
            files[f"{stem}.parts"] = parts_list(compare(stored, revision, parts or {}, each).digests)
            with suppress(IndexError, ValueError):
                files[f"{stem}.tsr"] = base64.b64decode(each.signature.stamps[0])
    if folder is not None:
        if not found:
            raise NotFoundError(
                f"{stored.id} has no such signature. `gitrepo sign` makes one.", facts={"id": stored.id}
            )
        _write(os.fspath(folder), files)
        in_force = effective_policy(stored)
        if in_force.object or in_force.has_files or any(event.type == "redact" for event in stored.events):
            told = (
                f"Some of {stored.id} is closed or redacted. The list of parts shows none of that, but lets whoever "
                "has it confirm a guess, such as a name."
            )
            warn("guessable", told, id=stored.id)
    return found


def _write(folder: str, files: dict[str, bytes]) -> None:
    check_output(folder)
    if os.path.exists(folder) and (not os.path.isdir(folder) or os.listdir(folder)):
        raise ConflictError(
            f"{folder} exists already. Name a new or empty folder.", code="not-empty", facts={"path": folder}
        )
    os.makedirs(folder, exist_ok=True)
    for name, data in files.items():
        with atomic_file(f"{folder}/{name}") as stream:
            stream.write(data)
