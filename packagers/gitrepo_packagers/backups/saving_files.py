"""Copying the store's own files into a backup. One that is damaged in the store stays as the backup has it."""

import hashlib
import json
import os
import sqlite3
from contextlib import closing
from datetime import datetime
from pathlib import Path

from gitrepo_store import DamageError, GitrepoError, InputError, StorageError, Store
from gitrepo_store.errors import storage_error
from gitrepo_store.model.settings import is_cut_short, parse_settings

from .documents import Backup
from .layout import EARLIER_SETTINGS, ROLES, SETTINGS, STATISTICS, TOKENS, file_digest
from .outcomes import SavedObject, failure

# The files that give people rights, and what each holds when it gives none.
_NO_RIGHTS = {TOKENS: b"{}", ROLES: b'{"format":2,"roles":[]}'}


class OwnFiles:
    """Gathers the `digests` of the files that the backup then holds, and the `failures`."""

    def __init__(self, store: Store, backup: Backup, scratch: str, date: datetime) -> None:
        self._store, self._backup, self._storage, self._scratch = store, backup, backup.storage, scratch
        self._date, self._earlier = date, backup.settings_file
        self.digests: dict[str, str] = {}
        self.failures: list[SavedObject] = []

    def grace_days(self) -> int:
        """Lines that were lost from gitrepo.toml must not end a grace period."""
        earlier = self._backup.settings
        lost = earlier and self._was_cut((self._store.root / SETTINGS).read_bytes())
        return max(self._store.settings.purge_grace_days, earlier.purge_grace_days if earlier and lost else 0)

    def has_lower_limits(self) -> bool:
        """Whether a restore might now refuse an AIP that was good when it was written."""
        before, limits = vars(self._backup.limits), vars(self._store.settings.limits)
        return self._backup.settings is not None and any(value < before[name] for name, value in limits.items())

    def save(self, name: str) -> None:
        try:
            copy = self._copy(name)
        except GitrepoError as error:
            self.failures.append(failure(None, error))
            copy = None
        if copy:
            self.digests[name] = file_digest(copy)
            if name == SETTINGS:
                self._keep_earlier_settings()
            self._storage.put({name: copy})
        elif kept := self._backup.copied_file(name):
            self.digests[name] = file_digest(kept)
        if name in _NO_RIGHTS and not (self._store.root / name).exists():
            self._revoke(name)

    def _keep_earlier_settings(self) -> None:
        if (
            self._earlier is not None
            and (digest := hashlib.sha256(self._earlier).hexdigest()) != self.digests[SETTINGS]
        ):
            name = f"{EARLIER_SETTINGS}/{self._date:%Y%m%dT%H%M%SZ}-{digest[:8]}.toml"
            self._storage.put_bytes(name, self._earlier, self._scratch)

    def _revoke(self, name: str) -> None:
        """Removing the file ends the rights that it gave, and a restore must not undo that."""
        self.digests.pop(name, None)
        if any(each == name for each, _ in self._storage.files(os.path.dirname(name))):
            try:
                self._storage.remove(name)
            except StorageError:
                self._storage.put_bytes(name, _NO_RIGHTS[name], self._scratch)
                self.digests[name] = hashlib.sha256(_NO_RIGHTS[name]).hexdigest()

    def _was_cut(self, data: bytes) -> bool:
        earlier = self._earlier or b""
        try:
            parse_settings(data, SETTINGS)
        except InputError:  # since the store was opened
            return True
        return data != earlier and earlier.startswith(data.rstrip()) and is_cut_short(data)

    def _copy(self, name: str) -> str | None:
        source, copy = self._store.root / name, Path(self._scratch, f"own-{os.path.basename(name)}")
        if not source.exists():
            return None
        try:
            if name == STATISTICS:  # a server may be writing it
                live = sqlite3.connect(f"{source.as_uri()}?mode=ro", uri=True, timeout=30)
                with closing(live), closing(sqlite3.connect(copy)) as target:
                    live.backup(target)
                    if (verdict := target.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                        raise ValueError(verdict)
            else:
                copy.write_bytes(data := source.read_bytes())
                if name in _NO_RIGHTS:
                    json.loads(data)
                elif self._was_cut(data):
                    raise ValueError(f"it is cut short, so put {self._storage.path(SETTINGS)} in its place")
        except OSError as error:
            raise storage_error(error) from None
        except (ValueError, sqlite3.Error) as error:
            raise DamageError(f"{source} cannot be copied: {error}. The backup keeps the one that it has.") from None
        return str(copy)
