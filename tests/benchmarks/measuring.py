"""Time, memory and disk space."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
RSS_UNIT = 1 if sys.platform == "darwin" else 1024
ENVIRONMENT = {
    **{name: value for name, value in os.environ.items() if not name.startswith(("GIT", "RESTIC"))},
    "PATH": os.pathsep.join([os.path.dirname(sys.executable), os.environ.get("PATH", os.defpath)]),
    "GITREPO_AUTHOR": "Benchmark <benchmark@example.org>",
    "GIT_CONFIG_GLOBAL": os.devnull,
    "GIT_CONFIG_NOSYSTEM": "1",
    "RESTIC_PASSWORD": "benchmark",
}
# An installed program has its bytecode, so no run should pay for compiling.
ENVIRONMENT.pop("PYTHONDONTWRITEBYTECODE", None)


class Failure(Exception):
    """A program failed, or did not do the work that it was timed for."""


class Sample(NamedTuple):
    seconds: float
    memory: int


class Usage(NamedTuple):
    """`bytes` adds up the sizes of files; `allocated` is what files and folders take of the disk."""

    bytes: int
    allocated: int
    inodes: int


def require(holds, complaint):
    if not holds:
        raise Failure(complaint)


def installed(program):
    return shutil.which(program, path=ENVIRONMENT["PATH"]) is not None


def run(*command, cwd=None):
    """Run a program that is not timed, and return what it printed."""
    done = subprocess.run(list(map(str, command)), env=ENVIRONMENT, cwd=cwd, capture_output=True, text=True)
    require(done.returncode == 0, done.stderr.strip()[-600:] or f"{command[0]} ended with {done.returncode}")
    return done.stdout


def timed(*commands, output=os.devnull, cwd=None):
    """Run whole processes in turn. The clock starts with nothing left to sync, and stops after a final sync."""
    job = json.dumps([output, commands], default=str)
    seconds, peak = run(sys.executable, "-S", "-I", HERE / "stopwatch.py", job, cwd=cwd).split()
    return Sample(float(seconds), int(peak) * RSS_UNIT)


def files_in(folder):
    return sorted(Path(parent, name) for parent, _, names in os.walk(folder) for name in names)


def warm(path):
    """Read a file or folder into the page cache, so that no program gains from what ran before it."""
    buffer = bytearray(2**20)
    for file in files_in(path) if path.is_dir() else [path]:
        with open(file, "rb", buffering=0) as stream:
            while stream.readinto(buffer):
                pass


def usage(folder):
    size = allocated = inodes = 0
    for parent, _, names in os.walk(folder):
        files = [os.lstat(f"{parent}/{name}") for name in names]
        size += sum(status.st_size for status in files)
        allocated += 512 * sum(status.st_blocks for status in [os.lstat(parent), *files])
        inodes += 1 + len(files)
    return Usage(size, allocated, inodes)


def cleared(path):
    """`path`, with nothing there and a folder to hold it."""
    if path.is_dir():
        shutil.rmtree(path)
    path.unlink(missing_ok=True)
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def copied(source, target):
    run("cp", "-a", source, cleared(target))
    return target
