"""The folders that are committed and imported. The same scale always gives the same bytes."""

import hashlib
import json
import random
import string
from functools import cache
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

from .measuring import cleared

MIB, GIB = 2**20, 2**30


class Workload(NamedTuple):
    """`digests` gives the SHA-256 of each path."""

    folder: Path
    digests: dict[str, str]
    bytes: int


def generated(folder, files):
    """Write (path, chunks) pairs into a folder, unless an earlier run has finished doing so."""
    record = folder.with_name(folder.name + ".json")
    if not record.exists():
        cleared(folder)
        digests, size = {}, 0
        for path, chunks in files:
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            digest = hashlib.sha256()
            with open(folder / path, "wb") as stream:
                for chunk in chunks:
                    digest.update(chunk)
                    size += stream.write(chunk)
            digests[path] = digest.hexdigest()
        record.write_text(json.dumps([digests, size]))
    return Workload(folder, *json.loads(record.read_text()))


def binaries(count, size):
    """Files that can be neither compressed nor deduplicated."""
    for number in range(count):
        source = random.Random(f"{number} of {size}")
        yield f"scan-{number:04}.bin", (source.randbytes(min(MIB, size - at)) for at in range(0, size, MIB))


def texts(count, size=4000, folders=100):
    for number in range(count):
        yield f"box-{number % folders:03}/page-{number:06}.txt", [text(size, number)]


def bags(count):
    for number in range(count):
        payload = {f"data/part-{part}.txt": text(1000, f"{number}/{part}") for part in range(3)}
        manifest = "".join(f"{hashlib.sha256(data).hexdigest()}  {path}\n" for path, data in payload.items())
        tags = {
            "bagit.txt": b"BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n",
            "bag-info.txt": f"Bagging-Date: 2020-01-01\nPayload-Oxum: 3000.3\nTitle: Letter {number}\n".encode(),
            "manifest-sha256.txt": manifest.encode(),
        }
        for path, data in (payload | tags).items():
            yield f"bag-{number:06}/{path}", [data]


def text(size, seed):
    """Lines of made-up words, which compress about as well as prose."""
    picks = hashlib.shake_128(str(seed).encode()).digest(2 * (size // 5 + 30))
    words = itemgetter(*memoryview(picks).cast("H"))(_vocabulary())
    lines = (" ".join(words[at : at + 10]) for at in range(0, len(words), 10))
    return "\n".join(lines).encode()[: size - 1] + b"\n"


def amended(data, seed):
    """A text of the same size, with a line's worth of it rewritten."""
    at = random.Random(seed).randrange(len(data) - 70)
    return data[:at] + text(70, f"amendment {seed}") + data[at + 70 :]


@cache
def _vocabulary():
    source = random.Random(0)
    words = ["".join(source.choices(string.ascii_lowercase, k=source.randint(2, 9))) for _ in range(5000)]
    return source.choices(words, [1 + 1000 // rank for rank in range(1, len(words) + 1)], k=2**16)
