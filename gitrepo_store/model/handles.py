"""How a release gets its persistent ids."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, count
from typing import NamedTuple

from .history import Revision
from .ids import alias_key, as_serial, pid_key, serial_of
from .settings import Settings


class Minted(NamedTuple):
    base: str
    pids: tuple[str, ...]
    floating: tuple[str, ...]


def mint_pids(
    object_id: str, number: int, earlier: Sequence[Revision], settings: Settings, taken: Callable[[str], bool]
) -> Minted:
    """The ids of revision `number`. `taken` says whether another object has a look-up key, in any case."""
    base = next((revision.base for revision in earlier if revision.base), None)
    if base is None:
        bases = (f"{settings.handle_prefix}/{suffix}" for suffix in _suffixes(object_id, settings.namespace))
        base = next(each for each in bases if not taken(f"hdl:{each}"))

    def free(pid: str) -> str:
        return next(each for each in chain([pid], (f"{pid}-{n}" for n in count(2))) if not taken(pid_key(each)))

    pids, floating = [], []
    for stem in _stems(base, settings):
        stem = free(stem) if stem.startswith("doi:") else stem
        if settings.handle_scheme == "escidoc" and stem.startswith("hdl:"):
            stem = free(f"hdl:{base.partition('/')[0]}/{object_id}")
            pids.append(free(f"{stem}:{number}"))
            floating.append(stem)
        elif settings.handle_scheme == "versioned":
            pids.append(stem if number == 1 else free(f"{stem}.{number}"))
        else:
            # Two bases that an import or an earlier release gave may differ only in case.
            pids.append(free(f"{stem}.{number}"))
            # After a change of scheme the bare id may already mean revision 1, and then it always will.
            floating += [] if _is_fixed(stem, earlier) else [stem]
    return Minted(base, tuple(pids), tuple(floating))


def _is_fixed(pid: str, earlier: Sequence[Revision]) -> bool:
    if earlier and pid in earlier[-1].floating:  # the usual case, which spares reading every tag
        return False
    return any(pid_key(pid) in map(pid_key, revision.pids) for revision in earlier)


def revision_keys(revision: Revision) -> list[str]:
    """The look-up keys that a revision reserves for its object."""
    base = [f"hdl:{revision.base}"] if revision.base else []
    return [pid_key(pid) for pid in (*revision.pids, *revision.floating, *base)]


def next_serial(object_id: str, keys: Iterable[str], settings: Settings) -> int:
    """The first serial past an object's id and its handles of this store's prefix."""
    prefix = f"hdl:{settings.handle_prefix}/"
    named = (key.removeprefix(alias_key("")) for key in keys)
    handles = (as_serial(key.removeprefix(prefix).partition(".")[0]) for key in named if key.startswith(prefix))
    return max(serial or 0 for serial in (serial_of(object_id, settings.namespace), *handles)) + 1


def _stems(base: str, settings: Settings) -> list[str]:
    doi = [f"doi:{settings.doi_prefix}/{base.partition('/')[2]}"] if settings.doi_prefix else []
    return [f"hdl:{base}", *doi]


def _suffixes(object_id: str, namespace: str) -> Iterator[str]:
    if serial := serial_of(object_id, namespace):
        yield str(serial)
    # Dots would read as revision numbers, and some Handle clients refuse colons.
    escaped = "-".join(
        re.sub("[^A-Za-z0-9]", lambda match: f"_{ord(match.group()):02X}", part) for part in object_id.split(":")
    )
    yield escaped
    yield from (f"{escaped}-{n}" for n in count(2))
