"""Asking Siegfried, through pygfried, what some files are.

It runs in a process of its own. Its Go runtime does not survive a fork, and a file that upsets it costs only itself.
"""

import json
import subprocess
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from typing import Any

from ...errors import StorageError, missing_extra

_PROGRAM = """
import json, os, sys, pygfried
for folder, name in map(os.path.split, json.load(sys.stdin)):
    os.chdir(folder)  # Siegfried's answer repeats the path, and is no JSON if that has odd characters
    print(json.dumps(pygfried.identify(name, detailed=True)), flush=True)
"""
_SECONDS_A_FILE, _SECONDS_BESIDES = 2, 600

Answer = dict[str, Any]


def signatures() -> str:
    """Names the program and its signature files, so that newer ones can be told from these."""
    if find_spec("pygfried") is None:
        raise missing_extra("identify", "Identifying formats")
    answers, trouble = _run([__file__])
    if not answers:
        raise StorageError(f"pygfried does not work here: {trouble}. Install it again.", code="identify-failed")
    return f"siegfried {answers[0]['siegfried']}; {answers[0]['identifiers'][0]['details']}"


def best_matches(paths: Sequence[str]) -> list[Answer | str]:
    """For each file its first match, or else why there is none."""
    found: list[Answer | str] = []
    while len(found) < len(paths):
        answers, trouble = _run(paths[len(found) :])
        files = (answer["files"][0] for answer in answers)
        found += (next(iter(file["matches"] or ()), file["errors"]) for file in files)
        found += [trouble] if len(found) < len(paths) else []
    return found


def _run(paths: Sequence[str]) -> tuple[list[Answer], str]:
    """The answers up to the first file that ended the program, and its last words."""
    command, seconds = [sys.executable, "-P", "-c", _PROGRAM], _SECONDS_BESIDES + _SECONDS_A_FILE * len(paths)
    try:
        done = subprocess.run(command, input=json.dumps(paths).encode(), capture_output=True, timeout=seconds)
        output, trouble = done.stdout, done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    except subprocess.TimeoutExpired as late:
        output, trouble = late.stdout or b"", "it took too long"
    return [json.loads(line) for line in output.split(b"\n")[:-1]], trouble[:200] or "the program ended"
