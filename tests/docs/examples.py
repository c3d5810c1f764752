"""Runs the examples of a Markdown page for real, in order, in the current folder.

console   `$ command`, any `> continuation` lines, then what it prints: standard error, then standard output.
          `...` stands for any text, and alone on a line for any lines. Times and git ids may differ.
          A command must fail if, and only if, a line of its output starts with `error:`.
pycon     a doctest.
python    executed. The Python blocks of a page share their names.

From the line `<!-- serve FOLDER -->` on, that store is served with --write, and stands in for archive.example.org.
Other blocks, and those after the line `<!-- not run -->`, are left alone.
"""

import doctest
import os
import re
import shlex
import subprocess
import sys
from contextlib import ExitStack, chdir
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from gitrepo_store import Store
from tests.support import Command
from tests.web.site import serving

_BLOCK = re.compile(r"^(?:<!-- (not run|serve \S+) -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_STEP = re.compile(r"^\$ (.*\n(?:> .*\n|>\n)*)((?:(?!\$ ).*\n)*)", re.MULTILINE)
_SERVER = "https://archive.example.org"
_VARYING = {
    r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?": "TIME",
    r"(?<=\bon )\d{4}-\d\d-\d\d|(?<=\bsince )\d{4}-\d\d-\d\d": "DAY",
    r"\b[0-9a-f]{40}\b": "GIT-ID",
}


class Block(NamedTuple):
    language: str
    text: str
    line: int
    served: str | None = None


def blocks(page):
    text = Path(page).read_text(encoding="utf-8")
    return [
        Block(match[2], match[3], text.count("\n", 0, match.start(3)) + 1, match[1] and match[1].split()[1])
        for match in _BLOCK.finditer(text)
        if match[1] != "not run"
    ]


def run_page(page, folder):
    """Run a page in `folder`, and return how many examples it has. The first that differs raises."""
    count, names, url = 0, {}, _SERVER
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    found = blocks(page)
    with chdir(folder), patch.dict(os.environ, PATH=path, PWD=str(folder)), ExitStack() as servers:
        for block in found:
            if block.served:
                url = servers.enter_context(serving(Store(Path(folder, block.served)), write=True)).url
            block = block._replace(text=block.text.replace(_SERVER, url))
            if block.language == "console":
                count += _run_console(block, page)
            elif block.language == "pycon":
                count += _run_doctest(block, page, names)
            elif block.language == "python":
                exec(compile("\n" * (block.line - 1) + block.text, str(page), "exec"), names)
                count += 1
    return count


def matches(shown, printed):
    lines = (
        r"(?:.*\n)*?" if line == "..." else ".*".join(map(re.escape, line.split("..."))) + "\n"
        for line in _steady(shown)
    )
    return re.fullmatch("".join(lines), "".join(line + "\n" for line in _steady(printed))) is not None


def _steady(text):
    for pattern, name in _VARYING.items():
        text = re.sub(pattern, name, text)
    return [line.rstrip() for line in text.rstrip().splitlines()]


def _run_console(block, page):
    steps = list(_STEP.finditer(block.text))
    assert steps and steps[0].start() == 0, f"{page}:{block.line}: a console block starts with `$ `"
    for step in steps:
        command, shown = re.sub(r"\n> ?", "\n", step[1]).strip(), step[2]
        code, printed = _shell(command)
        line = block.line + block.text.count("\n", 0, step.start())
        report = f"{page}:{line}\n$ {command}\nexits with {code} and prints:\n{printed}\nThe page shows:\n{shown}"
        assert matches(shown, printed), report
        assert bool(code) == bool(re.search("^error:", shown, re.MULTILINE)), report
    return len(steps)


def _shell(command):
    unquoted = re.sub(r"'[^']*'|\"[^\"$`]*\"", "", command)
    if command.startswith("gitrepo ") and not re.search(r"[|&;<>$`*?~\n]", unquoted):
        result = Command()(*shlex.split(command, comments=True)[1:], code=None)
        return result.code, result.err + result.out
    # What `cd` and `export` do must outlast the shell, so it reports its environment after a NUL.
    lasting = command.startswith(("cd ", "export ", "unset "))
    script = f"{command} && printf '\\0' && env -0" if lasting else command
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", script], stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8"
    )
    printed, _, environment = done.stdout.partition("\0")
    if lasting and environment:
        os.environ.clear()
        os.environ.update(pair.split("=", 1) for pair in environment.split("\0") if pair)
        os.chdir(os.environ["PWD"])
    return done.returncode, done.stderr + printed


class _Checker(doctest.OutputChecker):
    def check_output(self, want, got, optionflags):
        return matches(want, got)


def _run_doctest(block, page, names):
    test = doctest.DocTestParser().get_doctest(block.text, {}, Path(page).name, str(page), block.line - 1)
    test.globs, report = names, []
    failed, tried = doctest.DocTestRunner(_Checker(), verbose=False).run(test, out=report.append, clear_globs=False)
    assert not failed, "".join(report)
    return tried
