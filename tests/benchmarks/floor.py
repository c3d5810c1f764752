"""The floor: `floor.py SOURCE TARGET` copies a folder with two threads, and lists each file's SHA-256."""

import hashlib
import json
import os
import sys
from concurrent.futures import ThreadPoolExecutor


def copy(source, target, hasher=None):
    digest, hashing = hashlib.sha256(), None
    with open(source, "rb", buffering=0) as reader, open(target, "wb") as writer:
        while chunk := reader.read(2**20):
            if hashing:
                hashing.result()
            hashing = hasher.submit(digest.update, chunk) if hasher else digest.update(chunk)
            writer.write(chunk)
    if hashing:
        hashing.result()
    return digest.hexdigest()


def main(source, target):
    paths = []
    for parent, _, names in os.walk(source):
        below = parent[len(source) :]
        os.makedirs(f"{target}/data{below}")
        paths += (f"{below}/{name}"[1:] for name in names)

    def copy_all(share, hasher=None):
        return {path: copy(f"{source}/{path}", f"{target}/data/{path}", hasher) for path in share}

    with ThreadPoolExecutor(1) as second:
        if len(paths) == 1:  # one thread copies while the other hashes
            digests = copy_all(paths, second)
        else:
            half = second.submit(copy_all, paths[: len(paths) // 2])
            digests = copy_all(paths[len(paths) // 2 :]) | half.result()
    with open(f"{target}/digests.json", "w") as stream:
        json.dump(digests, stream)


if __name__ == "__main__":
    main(*sys.argv[1:])
