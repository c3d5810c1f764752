"""Looking for erased bytes as someone with the disk would: in each file, and inside each pack and zip."""

import subprocess
import zipfile
from pathlib import Path


def unpacked(folder):
    """Everything below a folder, with a name for each piece. Stock git reads the packs, reachable or not."""
    for path in sorted(Path(folder).rglob("*")):
        yield f"the name of {path}", bytes(path.relative_to(folder))
        if path.name == "packed-refs":
            command = ["git", "--git-dir", path.parent, "cat-file", "--batch", "--batch-all-objects"]
            yield f"a git object in {path.parent}", subprocess.run(command, check=True, capture_output=True).stdout
        if path.suffix == ".pack":
            assert path.with_suffix(".idx").exists(), f"git would pass over {path}"
        if path.suffix == ".zip":
            with zipfile.ZipFile(path) as package:
                yield from ((f"{name} in {path}", package.read(name)) for name in package.namelist())
        if path.is_file():
            yield str(path), path.read_bytes()


def traces(folder, *wanted):
    """Where any of these texts or byte strings is found."""
    needles = [each.encode() if isinstance(each, str) else each for each in wanted]
    return [name for name, data in unpacked(folder) if any(needle in data for needle in needles)]
