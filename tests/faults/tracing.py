"""Running a command under strace, to read its system calls or to disturb one of them.

The command runs in a fork of the test process, which saves starting Python thousands of times.
"""

import ctypes
import json
import mmap
import os
import re
import signal
import subprocess
import time
import traceback
import warnings
from pathlib import Path
from typing import NamedTuple

from tests.support import Command

WRITES = ("write", "pwrite64", "ftruncate")
SYNCS = ("fsync", "fdatasync", "syncfs")
NAMINGS = ("rename", "renameat", "renameat2", "link", "linkat", "mkdir", "mkdirat", "unlink", "unlinkat", "rmdir")
_PR_SET_PTRACER = 0x59616D61


class Call(NamedTuple):
    name: str
    paths: tuple[str, ...]
    text: str


class Traced(NamedTuple):
    """`code` is None if the process was killed."""

    code: int | None
    err: str
    calls: list[Call]
    disturbed: bool


def trace(arguments, log: Path, *, inject: str | None = None) -> Traced:
    """`inject` is strace's own wording, such as fsync:signal=KILL:when=3. `arguments` may be a function instead."""
    shared = mmap.mmap(-1, 2**16)
    ready, go = os.pipe()
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        child = os.fork()
    if child == 0:
        _run(arguments, ready, shared)
    # A question mark lets strace pass over a call that this machine's architecture lacks.
    names = [inject.partition(":")[0]] if inject else [*WRITES, *SYNCS, *NAMINGS, "open", "openat"]
    options = ["-e", "trace=" + ",".join(f"?{name}" for name in names), *(["-e", f"inject={inject}"] if inject else [])]
    while shared[-1] == 0:
        time.sleep(0.001)
    command = ["strace", "-f", "-y", "-s", "0", "-o", log, "-p", str(child), *options]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as tracer:
        try:
            assert "attached" in (said := tracer.stderr.readline()), said
        finally:
            os.write(go, b"!")
        tracer.communicate()
    os.waitpid(child, 0)
    os.close(ready)
    os.close(go)
    code, err = json.loads(shared.readline()) if shared[0] else (None, "")
    text = log.read_text()
    return Traced(code, err, list(_calls(text)), bool(re.search(r"INJECTED|SIGKILL|--- SIGINT", text)))


def _run(arguments, ready, shared):
    try:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        ctypes.CDLL(None).prctl(_PR_SET_PTRACER, ctypes.c_long(-1), 0, 0, 0)  # strace is no ancestor of ours
        shared[-1] = 1
        os.read(ready, 1)
        try:
            result = arguments() if callable(arguments) else Command()(*arguments, code=None)
            told = [result.code, result.err]
        except BaseException:
            told = [1, traceback.format_exc()]
        shared.write(json.dumps(told).encode()[:60000] + b"\n")
    finally:
        os._exit(0)


def _calls(text):
    """The calls that succeeded, in the order in which they ended."""
    unfinished = {}
    for line in text.splitlines():
        thread, _, call = line.partition(" ")
        call = call.lstrip()
        if call.endswith("<unfinished ...>"):
            unfinished[thread] = call.removesuffix("<unfinished ...>")
            continue
        if resumed := re.match(r"<\.\.\. \w+ resumed>", call):
            call = unfinished.pop(thread) + call[resumed.end() :]
        if match := re.fullmatch(r"(\w+)\((.*)\)\s+= \d+.*", call):
            # With -y a descriptor shows its path, to which the name that follows it is relative.
            parts = re.findall(r'(?:\d+|AT_FDCWD)<([^>]*)>(?:, "([^"]+)")?|"([^"]+)"', match[2])
            yield Call(match[1], tuple(os.path.normpath(os.path.join(*filter(None, p))) for p in parts), call)
