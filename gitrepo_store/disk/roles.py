"""The file of roles. Every question reads it again, so a change holds at once in every process."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ..errors import DamageError, InputError
from ..model.codec import dump, load
from ..model.roles import RoleRecord
from ..model.settings import check_format
from .durable import atomic_file, read_bytes
from .layout import Layout
from .locks import Locks

_FORMAT = 2


@dataclass(frozen=True)
class _Document:
    format: int
    roles: tuple[RoleRecord, ...]


class RoleFile:
    def __init__(self, layout: Layout, locks: Locks) -> None:
        self._path, self._locks = layout.roles, locks
        self._parsed: tuple[bytes | None, tuple[RoleRecord, ...], dict[str, list[RoleRecord]]] = (None, (), {})

    def all(self) -> tuple[RoleRecord, ...]:
        return self._read()[0]

    def held_by(self, names: Iterable[str]) -> list[RoleRecord]:
        by_name = self._read()[1]
        return [record for name in names for record in by_name.get(name, ())]

    @contextmanager
    def changing(self) -> Iterator[list[RoleRecord]]:
        with self._locks.named("roles"):
            roles = list(before := self.all())
            yield roles
            if tuple(roles) != before:
                with atomic_file(self._path) as stream:
                    stream.write(dump(_Document(_FORMAT, tuple(roles))).replace(b'{"granted"', b'\n{"granted"') + b"\n")

    def _read(self) -> tuple[tuple[RoleRecord, ...], dict[str, list[RoleRecord]]]:
        data, parsed = read_bytes(self._path), self._parsed
        if data != parsed[0]:
            roles = () if data is None else self._parse(data)
            by_name: dict[str, list[RoleRecord]] = {}
            for record in roles:
                by_name.setdefault(record.person, []).append(record)
            parsed = self._parsed = data, roles, by_name
        return parsed[1:]

    def _parse(self, data: bytes) -> tuple[RoleRecord, ...]:
        try:
            document = load(_Document, data, self._path)
        except InputError as error:
            raise DamageError(f"{error}. Restore it from a backup, or remove it and grant the roles again.") from None
        check_format(document.format, self._path, _FORMAT)
        return document.roles
