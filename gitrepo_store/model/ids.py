"""System ids, and references to a version of an object in any usual spelling."""

import re
from datetime import datetime
from typing import NamedTuple
from urllib.parse import unquote

from ..errors import InputError
from .history import Description
from .times import parse_end

FEDORA_URI = "info:fedora/"
MAX_ID_LENGTH = 64
NAMESPACE = r"[A-Za-z0-9.-]+"
ID = rf"{NAMESPACE}:(?:[A-Za-z0-9.~_-]|%[0-9A-Fa-f]{{2}})+"
_SYSTEM_REFERENCE = rf"({ID})(?::(r?)([0-9]{{1,9}}))?"
_ASCII_LOWER = str.maketrans("ABCDEFGHIJKLMNOPQRSTUVWXYZ", "abcdefghijklmnopqrstuvwxyz")


class Reference(NamedTuple):
    """A parsed REF: `id` for a system id, `keys` for what must be looked up. Both may be set."""

    id: str | None = None
    keys: tuple[str, ...] = ()
    version: int | None = None
    revision: int | None = None
    moment: datetime | None = None
    part: str | None = None


def check_id(text: str) -> str:
    """`text` as a system id, with escapes in upper case as Fedora writes them."""
    if len(text) > MAX_ID_LENGTH or not re.fullmatch(ID, text):
        raise InputError(
            f"{text!r:.100} is not a system id. Write namespace:name, as in demo:12, in at most "
            f"{MAX_ID_LENGTH} characters from letters, digits, '.' and '-' (the name also '_', '~' and %XX).",
            code="bad-id",
            facts={"id": text},
        )
    return re.sub("%..", lambda match: match.group().upper(), text) if "%" in text else text


def namespace_of(object_id: str) -> str:
    return object_id.partition(":")[0]


def serial_of(object_id: str, namespace: str) -> int | None:
    """The serial of an id that `namespace` could have minted."""
    prefix, _, name = object_id.partition(":")
    return as_serial(name) if prefix == namespace else None


def as_serial(text: str) -> int | None:
    is_serial = text.isascii() and text.isdigit() and not text.startswith("0") and len(text) <= 15
    return int(text) if is_serial else None


def sort_key(object_id: str) -> str:
    """Orders demo:2 before demo:10."""
    namespace, _, name = object_id.partition(":")
    return f"{namespace} {len(name):02} {name}" if name.isdigit() else f"{namespace} ~ {name}"


def pid_key(pid: str) -> str:
    """The form in which persistent ids are compared: DOIs ignore ASCII case, handles do not."""
    return pid.translate(_ASCII_LOWER) if pid.startswith("doi:") else pid


def fold_case(key: str) -> str:
    return key.translate(_ASCII_LOWER)


def alias_key(alias: str) -> str:
    return f"alias:{alias}"


def fingerprint_key(fingerprint: str) -> str:
    return f"source:{fingerprint}"


def description_keys(description: Description) -> list[str]:
    """The look-up keys that a description reserves for its object."""
    return [*map(alias_key, description.aliases), *map(fingerprint_key, description.fingerprints)]


def parse_reference(text: str) -> Reference:
    """Parse a REF. Anything that is no system id becomes look-up keys, so this fails only on a bad date."""
    text = text.strip()
    name, moment = _split_moment(text)
    keys = (*map(pid_key, _persistent_spellings(name)), alias_key(name))
    local, part = name, None
    if name.startswith(FEDORA_URI):
        local, _, rest = name.removeprefix(FEDORA_URI).partition("/")
        part = unquote(rest, errors="surrogateescape") or None
    if ":" not in local:
        local = re.sub("%3[Aa]", ":", local, count=1)
    match = re.fullmatch(_SYSTEM_REFERENCE, local)
    if match is None or len(match[1]) > MAX_ID_LENGTH:
        return Reference(keys=keys, moment=moment)
    number = None if match[3] is None else int(match[3])
    if number is not None and moment is not None:
        raise InputError(f"{text} names both a number and a date. Give one of them.")
    version, revision = (None, number) if match[2] else (number, None)
    return Reference(check_id(match[1]), keys, version, revision, moment, part)


def _split_moment(text: str) -> tuple[str, datetime | None]:
    name, at, when = text.rpartition("@")
    if not at or not re.fullmatch(r"\d[\d:./+, TZtzUCGM-]*", when):
        return text, None
    return name, parse_end(when)


def _persistent_spellings(name: str) -> tuple[str, ...]:
    lowered = name.translate(_ASCII_LOWER)
    for scheme in ("hdl:", "doi:"):
        for prefix in (scheme, f"info:{scheme[:3]}/"):
            if lowered.startswith(prefix):
                return (scheme + name[len(prefix) :].lstrip(" "),)
    if match := re.fullmatch(r"(?i)(?:https?://)?(?:(?:dx\.|www\.)?doi\.org|hdl\.handle\.net)/(.+)", name):
        name = unquote(re.split("[?#]", match[1])[0])
    elif match := re.fullmatch(r"(?:(?i:https?://[^/]*)?(?:/.*?)?/handle/|(?i:https?://[^/]*)/)([^?#]+).*", name):
        name = unquote(match[1])
    return (f"hdl:{name}", f"doi:{name}") if "/" in name else ()
