"""Checking a source against what it declares: its digests, its list of files, and the spelling of their names."""

import hashlib
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property

from gitrepo_store import InputError
from gitrepo_store.errors import with_context
from gitrepo_store.model.text import xml_safe

from ..base import ReadContext

_ALGORITHMS = {
    **{name: name for name in ("md5", "sha1", "sha224", "sha256", "sha384", "sha512", "blake2b", "blake2s")},
    **{f"sha3{bits}": f"sha3_{bits}" for bits in (224, 256, 384, 512)},
    "sha": "sha1",
    "sha512256": "sha512_256",
    "blake2b512": "blake2b",
    "blake2s256": "blake2s",
}


def hashlib_name(spelling: str) -> str | None:
    """The algorithm that `SHA-256`, `sha256` or `urn:sha-256` means. None if it cannot be computed here."""
    name = _ALGORITHMS.get(spelling) or _ALGORITHMS.get(re.sub("[^a-z0-9]", "", spelling.lower().removeprefix("urn:")))
    return name if name in hashlib.algorithms_available else None


def digests_of(chunks: Iterable[bytes], algorithms: Iterable[str]) -> dict[str, str]:
    """For content that is checked but not kept. `ReadContext.take` computes the digests of what is."""
    running = {name: hashlib.new(name, usedforsecurity=False) for name in algorithms}
    for chunk in chunks:
        for digest in running.values():
            digest.update(chunk)
    return {name: digest.hexdigest() for name, digest in running.items()}


def check_digests(computed: Mapping[str, str], declared: Mapping[str, str], entry: str, declarer: str) -> None:
    """Refuse `entry` unless it has every digest that `declarer` gives it. Both go by hashlib's names."""
    for name, digest in declared.items():
        if computed[name] != digest.strip().lower():
            empty = computed[name] == digests_of((), [name])[name]
            raise InputError(
                f"{entry!r} {'is empty, and ' if empty else ''}does not match its checksum: {declarer} gives the "
                f"{name} {digest:.128}, but its content has {computed[name]}. Get a sound copy of the source.",
                code="checksum-mismatch",
                facts={"path": entry, "algorithm": name, "expected": digest.strip().lower(), "found": computed[name]},
            )


def check_foreign_digests(
    context: ReadContext, computed: Mapping[str, str], declared: Mapping[str, str], entry: str, declarer: str
) -> None:
    """`check_digests` for another system's package, of which no sound copy may exist."""
    for name, digest in declared.items():
        try:
            check_digests(computed, {name: digest}, entry, declarer)
        except InputError as error:
            if not context.allow_mismatch:
                raise with_context(error, after=" If there is none, --allow-mismatch takes it as it is.") from None
            if (facts := {key: xml_safe(str(fact)) for key, fact in error.facts.items()}) not in context.mismatches:
                context.mismatches.append(facts)


def content_missing(message: str, paths: Iterable[str]) -> InputError:
    """The refusal of a source that lacks content which it lists, and which `allow_missing` would accept."""
    return InputError(message, code="content-missing", remedy="allow-missing", facts={"paths": tuple(paths)})


def altered(message: str, **facts: object) -> InputError:
    """The refusal of a package that gitrepo wrote, and that was edited or damaged since."""
    return InputError(message, code="altered", facts=facts)


class Spellings:
    """Finds the entry that a name means, where a file system has changed its Unicode normalisation or its case.

    entries: called once, when the first name is looked up. So look here only after an exact match has failed.
    """

    def __init__(self, entries: Callable[[], Iterable[str]]) -> None:
        self._entries = entries

    def find(self, name: str) -> str | None:
        """None if there is no such entry, or more than one that fits equally well."""
        similar = self._by_folded.get(_folded(name), [])
        closest = [e for e in similar if e == name] or [e for e in similar if _composed(e) == _composed(name)]
        return fitting[0] if len(fitting := closest or similar) == 1 else None

    @cached_property
    def _by_folded(self) -> dict[str, list[str]]:
        index: dict[str, list[str]] = {}
        for entry in self._entries():
            index.setdefault(_folded(entry), []).append(entry)
        return index


def respelling(name: str, entry: str, declarer: str) -> str:
    """The warning for a name that `Spellings` found as another."""
    how = "Unicode normalisation" if _composed(name) == _composed(entry) else "case"
    return f"{declarer} names {name!r}, which differs in {how} from the file {entry!r}."


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def _folded(name: str) -> str:
    return _composed(unicodedata.normalize("NFD", name).casefold())
