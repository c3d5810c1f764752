"""Whom a check believes: the keys in a file of allowed signers, as ssh-keygen reads it, and a timestamp authority."""

import base64
import os
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from fnmatch import fnmatchcase

from ...errors import InputError
from ...model.text import decode_text
from .ssh import NAMESPACE

_KEY = r"(?:^|\s)((?:sk-)?(?:ssh|ecdsa)-[\w@.-]+)\s+(AAAA[A-Za-z0-9+/]+={0,2})(?=\s|$)"
_OPTION = r'([A-Za-z-]+)(?:="([^"]*)"|=([^\s,"]*))?(?:,|$)'
_TIME_FORMATS = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_MOST_BYTES = 2**24


@dataclass(frozen=True)
class Signer:
    key: bytes
    valid_after: datetime | None = None
    valid_before: datetime | None = None


@dataclass(frozen=True)
class Trust:
    """`authority` holds certificates in PEM form. With them, a signature counts only with its timestamp."""

    signers: tuple[Signer, ...]
    authority: bytes | None

    def knows(self, key: bytes) -> bool:
        return any(signer.key == key for signer in self.signers)

    def accepts(self, key: bytes, moment: datetime) -> bool:
        named = (signer for signer in self.signers if signer.key == key)
        return any((each.valid_after or moment) <= moment <= (each.valid_before or moment) for each in named)


def read_trust(signers: str | os.PathLike[str], authority: str | os.PathLike[str] | None) -> Trust:
    name = os.fspath(signers)
    if "PRIVATE KEY-----" in (text := _read(name)):
        raise _refused(name, "is a private key. Name its .pub file, or a file of allowed signers")
    lines = ((number, line.strip()) for number, line in enumerate(text.split("\n"), 1))
    found = [_signer(line, f"{name}, line {number},") for number, line in lines if line and not line.startswith("#")]
    if not any(found):
        raise _refused(name, f"lists no key that may sign in the namespace {NAMESPACE}")
    certificates = None
    if authority is not None:
        from .timestamps import roots_in

        roots_in(certificates := _read(os.fspath(authority)).encode(), os.fspath(authority))
    return Trust(tuple(filter(None, found)), certificates)


def _read(name: str) -> str:
    try:
        with open(name, "rb") as stream:
            data = stream.read(_MOST_BYTES + 1)
    except OSError as error:
        raise _refused(name, f"cannot be read: {error.strerror}") from None
    if len(data) > _MOST_BYTES:
        raise _refused(name, "is too large for a list of keys")
    try:
        return decode_text(data, name)
    except InputError:  # only a name or a comment can be other than ASCII
        return decode_text(data, name, encoding="latin-1")


def _signer(line: str, place: str) -> Signer | None:
    """None for a line that allows no signature of ours. A line of a .pub file will do, which names nobody."""
    try:
        if (key := re.search(_KEY, line)) is None:
            raise ValueError(line)
        public = base64.b64decode(key[2], validate=True)
    except ValueError:
        raise _refused(place, "holds no public key. Write a name, and then the line of the key's .pub file") from None
    written = re.sub(r'^(?:"[^"]*"|\S)+', "", line[: key.start()]).strip()
    options = {name.lower(): quoted or bare for name, quoted, bare in re.findall(_OPTION, written)}
    if re.sub(_OPTION, "", written) or options.keys() - {"cert-authority", "namespaces", "valid-after", "valid-before"}:
        raise _refused(place, f"has {written!r:.80} before its key. Write one name with no space in it, or in quotes")
    patterns = options.get("namespaces", "*").split(",")
    allowed = [not each.startswith("!") for each in patterns if fnmatchcase(NAMESPACE, each.removeprefix("!"))]
    if "cert-authority" in options or not allowed or not all(allowed):
        return None
    return Signer(public, _time(options.get("valid-after"), place), _time(options.get("valid-before"), place))


def _time(text: str | None, place: str) -> datetime | None:
    if text is None:
        return None
    digits = text.upper().removesuffix("Z").removesuffix("UTC")
    try:
        moment = datetime.strptime(digits, _TIME_FORMATS[len(digits)])
        return moment.astimezone(UTC) if digits == text else moment.replace(tzinfo=UTC)
    except (KeyError, ValueError, OverflowError):
        raise _refused(place, f"has the time {text!r:.40}. Write it as in 20300131 or 203001311200Z") from None


def _refused(subject: str, problem: str) -> InputError:
    return InputError(f"{subject} {problem}.", code="bad-signers")
