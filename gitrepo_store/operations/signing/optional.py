"""The way in for a check of signatures, which loads the extra `sign` only if one is asked for."""

import os
from typing import TYPE_CHECKING

from ...errors import InputError

if TYPE_CHECKING:
    from .trust import Trust


def trust_in(signers: str | os.PathLike[str] | None, authority: str | os.PathLike[str] | None) -> "Trust | None":
    if signers is None and authority is not None:
        raise InputError("A timestamp is checked with its signature, so name the signers too (--signers).")
    if signers is None:
        return None
    from .trust import read_trust

    return read_trust(signers, authority)
