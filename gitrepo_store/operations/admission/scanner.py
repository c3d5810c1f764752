"""Showing new content to the scanner that gitrepo.toml names. Anything but a clean answer refuses it."""

import os
import shutil
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ...disk.spool import Spool
from ...errors import GitrepoError, InputError, StorageError, listing
from ...model.files import File
from ...model.media_types import extension_of
from ...model.settings import ScannerSettings
from ...open_store import OpenStore
from ...util.workers import batched

_FOUND = 1  # the exit code of ClamAV, and of most others
_MOST_TOLD = 300


class Scanner(NamedTuple):
    """For content that `agent` brings. Each scan is noted for the reports, unless there is no agent."""

    store: OpenStore
    agent: str | None

    def scan(self, object_id: str | None, spool: Spool, entries: Iterable[tuple[str, File | None]]) -> None:
        """Each content among `entries` that is in the spool is scanned once."""
        settings = self.store.settings.scanner
        new = {f.sha256: name for name, f in entries if f and f.size and f.sha256 and f.sha256 in spool}
        if settings is None or not new:
            return
        try:
            for batch in batched(new.items(), settings.files_at_once):
                _scan_batch(settings, self.store.layout.root, spool, batch)
        except InputError as hit:
            self._note("scan-refused", object_id, str(hit.facts["findings"]))
            raise
        self._note("scan", object_id, f"Found clean by {os.path.basename(settings.command[0])}: {len(new):,}")

    def _note(self, action: str, object_id: str | None, message: str) -> None:
        if self.agent is not None:
            self.store.audit_log.add_acts(self.agent, action, [(object_id, message)])


def _scan_batch(scanner: ScannerSettings, root: str, spool: Spool, batch: Sequence[tuple[str, str]]) -> None:
    folder = spool.scratch()
    try:
        # Named by their digests, so that no depositor's words reach the command.
        places = {f"{folder}/{sha256}.{extension_of(name)}".rstrip("."): (sha256, name) for sha256, name in batch}
        for place, (sha256, _) in places.items():
            spool.show(sha256, place)
        _run(scanner, root, {place: name for place, (_, name) in places.items()})
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _run(scanner: ScannerSettings, root: str, names: Mapping[str, str]) -> None:
    subject = next(iter(names.values())) + (f" and {len(names) - 1:,} more" if len(names) > 1 else "")
    try:
        done = subprocess.run(
            [*scanner.command, *names],
            cwd=root,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=scanner.timeout_seconds,
        )
    except OSError as error:
        raise _failed(subject, f"{scanner.command[0]} cannot be run: {error.strerror}.") from None
    except subprocess.TimeoutExpired:
        raise _failed(subject, f"It took more than timeout_seconds = {scanner.timeout_seconds}.") from None
    if done.returncode == 0:
        return
    lines = [
        line.strip() for line in os.fsdecode(done.stdout).splitlines() if line.strip() and not line.endswith(": OK")
    ]
    named = [line.replace(place, name) for line in lines for place, name in names.items() if place in line]
    said = listing([line[:_MOST_TOLD] for line in named or lines], 10)
    if done.returncode != _FOUND:
        raise _failed(subject, f"{scanner.command[0]} ended with the code {done.returncode}.{said}")
    paths = tuple(name for place, name in names.items() if not named or any(place in line for line in lines))
    findings = "; ".join(line.replace(os.path.dirname(next(iter(names))) + "/", "")[:_MOST_TOLD] for line in lines[:10])
    told = f"The scanner refused {'this content' if named else subject}, so nothing was stored.{said}"
    raise InputError(told, code="scanner-refused", facts={"paths": paths, "findings": findings})


def _failed(subject: str, cause: str) -> GitrepoError:
    return StorageError(
        f"{subject} could not be scanned, so nothing was stored. {cause}", code="scan-failed", remedy="retry"
    )
