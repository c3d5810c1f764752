"""Bearer tokens. Only their SHA-256 is kept, which is enough for secrets of 256 random bits."""

import builtins
import hashlib
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, Literal, Protocol, get_args, runtime_checkable

from ..disk.durable import atomic_file
from ..disk.layout import Layout
from ..disk.locks import Locks
from ..errors import DamageError, InputError, NotFoundError
from ..model.codec import load, to_data
from ..model.output import json_text
from ..model.policies import Audience
from ..model.roles import GROUP_PREFIX
from ..model.times import now
from ..util.api import public
from .identity import Identity

Role = Literal["reader", "author", "admin"]

_ID_BYTES = 8  # before there were roles, 6
_MOST_OF_A_PERSON = 100  # of those that people get for themselves


@dataclass(frozen=True, kw_only=True)
class Token:
    """What is known of a token. Its secret is not kept.

    Attributes:
        id: Names it in lists and for `Tokens.revoke`. It opens nothing.
        name: Who holds it. One person may hold several.
        role: A `reader` sees what is released, an `author` also sees drafts, and an `admin` sees everything.
        groups: The groups whose grants let its holder read.
        created: When it was made.
        expires: When it stops working. None if it does not.
        issuer: The OpenID Connect provider that vouched for its holder. None if the operator made it.
        full_name: What that provider calls them, which the history then records in place of `name`.
        email: The address that the provider has verified, under which they can be granted roles too.
        session: It keeps a browser signed in, and ends when that signs out.
    """

    id: str
    name: str
    role: Role
    groups: tuple[str, ...]
    created: datetime
    expires: datetime | None = None
    issuer: str | None = None
    full_name: str | None = None
    email: str | None = None
    session: bool = False

    @property
    def holds_roles(self) -> bool:
        """Whether it has its holder's roles. One from a release that had no roles was handed out only for reading."""
        return len(self.id) >= 2 * _ID_BYTES

    @property
    def identity(self) -> Identity:
        """Whom a server acts as for this token."""
        names: tuple[str, ...] | None = None if self.holds_roles else ()
        if self.issuer:  # the operator did not choose these groups' names, so none may pass for a person's
            addresses = dict.fromkeys((self.email, self.email.lower())) if self.email else ()
            names = (self.name, *addresses, *(GROUP_PREFIX + group for group in self.groups))
        return Identity(self.name, self.full_name or self.name, self.role, self.groups, known_as=names)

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
    def create(
        self, name: str, *, role: Role = "reader", groups: Iterable[str] = (), expires: timedelta | None = None
    ) -> tuple[Token, str]:
        """Make a token, which stands for a person and has the roles that they are granted.

        Args:
            name: Who gets it.
            role: A `reader` sees what is released, an `author` also sees drafts, and an `admin` sees everything.
            groups: The groups whose grants let its holder read.
            expires: How long it works. By default until it is revoked.

        Returns:
            The token and its secret, which cannot be had again.

        Raises:
            InputError: The role is unknown, the name or a group is empty or not printable, or `expires` is no time.
        """
        if role not in get_args(Role):
            raise InputError(f"{role!r} is not a role. Choose from {', '.join(get_args(Role))}.")
        name, named = name.strip(), tuple(dict.fromkeys(group.strip() for group in groups))
        if not all(text and text.isprintable() for text in (name, *named)):
            raise InputError("The name of a person or a group must be printable text, and not empty.")
        return self._add(Token(id="", name=name, role=role, groups=named, created=now()), expires)

    @public
    def list(self) -> builtins.list[Token]:
        """List the tokens that are in force, oldest first."""
        return [token for token in self._read().values() if _in_force(token)]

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
            The token. None if the secret is unknown, was revoked or has expired.
        """
        token = self._read().get(_digest(secret))
        return token if token and _in_force(token) else None

    def _add(self, holder: Token, lasts: timedelta | None) -> tuple[Token, str]:
        if lasts is not None and not timedelta() < lasts <= timedelta(days=365_000):
            raise InputError("A token must last for some time, and for at most 1,000 years.")
        created = now()
        token = replace(
            holder, id=secrets.token_hex(_ID_BYTES), created=created, expires=created + lasts if lasts else None
        )
        secret = "gitrepo_" + secrets.token_urlsafe(32)
        with self._changing() as tokens:
            if token.issuer:
                _follow_provider(tokens, token)
            tokens[_digest(secret)] = token
        return token, secret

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
            tokens = {key: token for key, token in self._read().items() if _in_force(token)}
            yield tokens
            with atomic_file(self._path) as stream:
                stream.write(json_text(to_data(tokens)).encode())


def vouched_token(tokens: Tokens, holder: Token, lasts: timedelta) -> tuple[Token, str]:
    """Make a token like `holder`, for someone whom a provider has vouched for."""
    return tokens._add(holder, lasts)


def _follow_provider(tokens: dict[str, Token], new: Token) -> None:
    """A person's tokens all follow what the provider last said of them. Past a number, their oldest ends."""
    theirs = [key for key, token in tokens.items() if (token.issuer, token.name) == (new.issuer, new.name)]
    for key in theirs:
        tokens[key] = replace(tokens[key], groups=new.groups, email=new.email, full_name=new.full_name)
    for key in [key for key in theirs if tokens[key].session == new.session][: 1 - _MOST_OF_A_PERSON]:
        del tokens[key]


def _in_force(token: Token) -> bool:
    return token.expires is None or now() < token.expires


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode("utf-8", "replace")).hexdigest()
