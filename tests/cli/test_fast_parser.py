"""The quick reading of a plain command line must give exactly what typer gives."""

import random
import shlex
import subprocess
import sys
from contextlib import suppress

import pytest
import typer

from gitrepo_cli.app import build_app
from gitrepo_cli.fast_parser import plain_call
from tests.docs.reference import commands, examples

COMMANDS = {name: command for _, name, command in commands()}
VALUES = [
    "demo:1",
    "0",
    "1",
    "70000",
    "007",
    "-1",
    "",
    "a b",
    "-",
    "--",
    "aip",
    "active",
    "submitted",
    "raw-\udcff",
    "x=y",
    "\u0661",
]


@pytest.mark.parametrize("name", COMMANDS)
def test_both_readings_agree(name):
    seen = []
    by_typer = typer.main.get_command(build_app(name.split()[0], lambda *call: seen.append(call)))
    chance = random.Random(name)
    flags = [flag for each in COMMANDS[name].params for flag in (*each.opts, *each.secondary_opts) if flag[0] == "-"]
    lines = [shlex.split(line)[1:] for line in examples(COMMANDS[name])]
    assert all(map(plain_call, lines))
    for line in lines * 20:
        words = list(line)
        for _ in range(chance.randrange(3)):
            at = chance.randint(len(name.split()), len(words))
            words[at : at + chance.randrange(2)] = [chance.choice(flags), chance.choice(VALUES)][chance.randrange(2) :]
        words = chance.choice([[], ["--json"], ["--store", "s", "--author", "A"]]) + words
        if call := plain_call(words):
            with suppress(SystemExit):
                by_typer(args=words, prog_name="gitrepo")
            command, values, leading = seen.pop()
            assert (command, values, {key: value for key, value in leading.items() if value}) == call, words


def test_a_plain_command_does_not_load_typer(store):
    script = "import sys, atexit; atexit.register(lambda: print('typer' in sys.modules)); import gitrepo_cli.__main__"
    for option, loaded in ((["--store", store.root], "False"), ([f"--store={store.root}"], "True")):
        done = subprocess.run([sys.executable, "-c", script, "list", *option], capture_output=True, text=True)
        assert (done.returncode, done.stdout.strip()) == (0, loaded)
