"""Writing the files of a package that is a folder."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

from gitrepo_store.model.paths import to_bytes


def write_file(target: Path, path: str, content: bytes | Iterable[bytes]) -> str:
    """Write a new file, and return its SHA-512."""
    where = os.fsencode(target) + b"/" + to_bytes(path)
    os.makedirs(os.path.dirname(where), exist_ok=True)
    digest = hashlib.sha512()
    with open(where, "xb") as stream:
        for chunk in [content] if isinstance(content, bytes) else content:
            digest.update(chunk)
            stream.write(chunk)
    return digest.hexdigest()
