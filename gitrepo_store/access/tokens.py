"""Bearer tokens. Only their SHA-256 is kept, which is enough for secrets of 256 random bits."""

import builtins
import hashlib
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, Protocol, get_args

from ..disk.durable import atomic_file
from ..disk.layout import Layout
from ..disk.locks import Locks
from ..errors import DamageError, InputError, NotFoundError, translate_os_errors
from ..model.codec import load
from ..model.output import json_text
from ..model.policies import Audience
from ..model.times import now
from .identity import Identity

Role = Literal["reader", "author", "admin"]


@dataclass(frozen=True, kw_only=True)
class Token:
    """What is known of a token. `id` names it in lists, and opens nothing."""

    id: str
    name: str
    role: Role
    groups: tuple[str, ...]
    created: datetime

    @property
    def identity(self) -> Identity:
        """Whom a server acts as for this token."""
        return Identity(self.name, self.name, self.role, self.groups)

    @property
    def audience(self) -> Audience:
        """What the token's holder may read."""
        return self.identity.audience


class _Store(Protocol):
    """A `Store`, which lies above this module."""

    @property
    def root(self) -> Path: ...


class Tokens:
    """The tokens of a store. A running server sees every change at its next request."""

    def __init__(self, store: _Store) -> None:
        self._path = store.root / "state/tokens.json"
        self._locks = Locks(Layout(str(store.root)))
        self._parsed: tuple[bytes, Mapping[str, Token]] = (b"{}", {})

    @translate_os_errors()
    def create(self, name: str, *, role: Role = "reader", groups: Iterable[str] = ()) -> tuple[Token, str]:
        """A new token and its secret, which cannot be had again."""
        if role not in get_args(Role):
            raise InputError(f"{role!r} is not a role. Choose from {', '.join(get_args(Role))}.")
        if isinstance(groups, str):  # each letter would pass for a group
            raise InputError(f"A token's groups are a tuple of names, as in ({groups!r},).")
        name, named = name.strip(), tuple(dict.fromkeys(group.strip() for group in groups))
        if not all(text and text.isprintable() for text in (name, *named)):
            raise InputError("The name of a person or a group must be printable text, and not empty.")
        token = Token(id=secrets.token_hex(6), name=name, role=role, groups=named, created=now())
        secret = "gitrepo_" + secrets.token_urlsafe(32)
        with self._changing() as tokens:
            tokens[_digest(secret)] = token
        return token, secret

    @translate_os_errors()
    def list(self) -> builtins.list[Token]:
        """Oldest first."""
        return [*self._read().values()]

    @translate_os_errors()
    def revoke(self, which: str) -> builtins.list[Token]:
        """End the token with this id or secret, or all those of the person with this name."""
        with self._changing() as tokens:
            keys = [key for key, token in tokens.items() if which in (token.id, token.name) or key == _digest(which)]
            if not keys:
                raise NotFoundError("No token has that id or name. `gitrepo token list` shows them.")
            return [tokens.pop(key) for key in keys]

    @translate_os_errors()
    def find(self, secret: str) -> Token | None:
        """The token that a secret opens."""
        return self._read().get(_digest(secret))

    def _read(self) -> Mapping[str, Token]:
        try:
            data = self._path.read_bytes()
        except FileNotFoundError:
            return {}
        known, tokens = self._parsed
        if data != known:
            kind: Any = Mapping[str, Token]
            try:
                tokens = load(kind, data, str(self._path))
            except InputError as error:
                raise DamageError(f"{error}. Restore it from a backup, or remove it and make new tokens.") from None
            self._parsed = data, tokens
        return tokens

    @contextmanager
    def _changing(self) -> Iterator[dict[str, Token]]:
        with self._locks.named("tokens"):
            tokens = dict(self._read())
            yield tokens
            with atomic_file(self._path) as stream:
                stream.write(json_text(tokens).encode())


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode("utf-8", "replace")).hexdigest()
