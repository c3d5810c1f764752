"""Bearer tokens. Only their SHA-256 is kept, which is enough for secrets of 256 random bits."""

import builtins
import hashlib
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, Protocol, get_args, runtime_checkable

from ..disk.durable import atomic_file
from ..disk.layout import Layout
from ..disk.locks import Locks
from ..errors import DamageError, InputError, NotFoundError
from ..model.codec import load
from ..model.output import json_text
from ..model.policies import Audience
from ..model.times import now
from ..util.api import public
from .identity import Identity

Role = Literal["reader", "author", "admin"]


@dataclass(frozen=True, kw_only=True)
class Token:
    """What is known of a token. Its secret is not kept.

    Attributes:
        id: Names it in lists and for `Tokens.revoke`. It opens nothing.
        name: Who holds it. One person may hold several.
        role: A `reader` sees what is released, an `author` also sees drafts, and an `admin` sees everything.
        groups: The groups whose grants let its holder read.
        created: When it was made.
    """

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


@runtime_checkable
class Store(Protocol):
    """Stands for `gitrepo_store.Store`, which lies above this module."""

    @property
    def root(self) -> Path: ...

    def acting_as(self, identity: Identity) -> object:
        """Tells a store from a `Path`, which has a `root` too."""


class Tokens:
    """The tokens of a store. A running server sees every change at its next request.

    Every method raises DamageError if the file of tokens is malformed, and StorageError if the operating system
    refuses.

    Args:
        store: The store, as its operator opened it.

    Raises:
        AccessError: The store acts as someone other than the operator.
    """

    @public
    def __init__(self, store: Store) -> None:
        self._path = store.root / "state/tokens.json"
        self._locks = Locks(Layout(str(store.root)))
        self._parsed: tuple[bytes, Mapping[str, Token]] = (b"{}", {})

    @public
    def create(self, name: str, *, role: Role = "reader", groups: Iterable[str] = ()) -> tuple[Token, str]:
        """Make a token.

        Args:
            name: Who gets it.
            role: A `reader` sees what is released, an `author` also sees drafts, and an `admin` sees everything.
            groups: The groups whose grants let its holder read.

        Returns:
            The token and its secret, which cannot be had again.

        Raises:
            InputError: The role is unknown, or the name or a group is empty or not printable.
        """
        if role not in get_args(Role):
            raise InputError(f"{role!r} is not a role. Choose from {', '.join(get_args(Role))}.")
        name, named = name.strip(), tuple(dict.fromkeys(group.strip() for group in groups))
        if not all(text and text.isprintable() for text in (name, *named)):
            raise InputError("The name of a person or a group must be printable text, and not empty.")
        token = Token(id=secrets.token_hex(6), name=name, role=role, groups=named, created=now())
        secret = "gitrepo_" + secrets.token_urlsafe(32)
        with self._changing() as tokens:
            tokens[_digest(secret)] = token
        return token, secret

    @public
    def list(self) -> builtins.list[Token]:
        """List the tokens that have not been revoked, oldest first."""
        return [*self._read().values()]

    @public
    def revoke(self, which: str) -> builtins.list[Token]:
        """End one token, or all those of a person.

        Args:
            which: A token's id or secret, or the person's name.

        Returns:
            The tokens that were ended.

        Raises:
            NotFoundError: No token matches.
        """
        with self._changing() as tokens:
            keys = [key for key, token in tokens.items() if which in (token.id, token.name) or key == _digest(which)]
            if not keys:
                raise NotFoundError("No token has that id or name. `gitrepo token list` shows them.")
            return [tokens.pop(key) for key in keys]

    @public
    def find(self, secret: str) -> Token | None:
        """Look up the token that a secret opens.

        Args:
            secret: What a visitor presented.

        Returns:
            The token. None if the secret is unknown or was revoked.
        """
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
