"""`ocfl_bulk.py BAGS TARGET` has ocfl-py make an object of each bag's payload, in this one process.

It is spared the check of the bags, and the placing of the objects in a storage root.
"""

import os
import sys

import ocfl


def main(bags, target):
    for name in sorted(os.listdir(bags)):
        metadata = ocfl.VersionMetadata(message="Import", name="Benchmark", address="mailto:benchmark@example.org")
        made = ocfl.Object(identifier=f"info:{name}", digest_algorithm="sha256")
        made.create(srcdir=f"{bags}/{name}/data", metadata=metadata, objdir=f"{target}/{name}")


if __name__ == "__main__":
    main(*sys.argv[1:])
