"""Help and usage errors, on a terminal and in a pipe."""

import re
import shlex

import pytest

from gitrepo_cli.registry import CONTENTS
from tests.cli.terminal import on_terminal
from tests.docs.reference import commands, examples
from tests.support import Command

COMMANDS = {name: command for _, name, command in commands()}
GROUPS = sorted({name.split()[0] for name in COMMANDS if " " in name})
PYTHON = r"<[a-z][^>]*>|x[<>]=|\b(str|int|bool|None|Literal|Value error)\b|list\[|…|[─-╿]"
bare = Command()


def check_plain(text, columns=80):
    assert re.findall(PYTHON, text) == []
    assert max(map(len, text.splitlines())) <= columns


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_help_is_plain_and_whole(name):
    text, command = on_terminal(*name.split(), "--help"), COMMANDS[name]
    assert text == bare(*name.split(), "--help").out
    check_plain(text)
    flowing = " ".join(text.split())
    assert " ".join(command.help.split()) in flowing
    for parameter in command.params:
        assert parameter.help.endswith(".") and parameter.help in flowing
        flags = [flag for flag in (*parameter.opts, *parameter.secondary_opts) if flag.startswith("-")]
        assert {*flags, *(parameter.type_descriptor.choices or ())} <= set(re.split(r"[\s,.]+", text))
    assert all(f"  $ {example}\n" in text for example in examples(command))


@pytest.mark.parametrize("group", ["", *GROUPS])
def test_a_groups_help_lists_its_commands(group):
    text = on_terminal(*group.split(), "--help")
    check_plain(text)
    below = {name.removeprefix(group).split()[0] for name in COMMANDS if name.startswith(group)}
    assert set(re.findall(r"(?m)^  ([a-z][a-z-]*)  +[A-Z]", text)) == below
    assert bare(*group.split(), code=2).out == text


def test_the_first_help_has_its_headings_and_the_completion_flags():
    text = bare("--help").out
    assert re.findall(r"(?m)^(\S.*):$", text) == [*CONTENTS, "Options"]
    assert {"--install-completion", "--show-completion", "--version"} <= set(text.split())


@pytest.mark.parametrize("name", ["create", "commit", "restore"])
def test_on_a_narrow_terminal_examples_can_still_be_pasted(name):
    text = on_terminal(name, "--help", columns=50)
    check_plain(text, 50)
    pasted = text.partition("Examples:\n")[2].replace("\\\n", "").splitlines()
    assert [shlex.split(line)[1:] for line in pasted] == [shlex.split(line) for line in examples(COMMANDS[name])]


@pytest.mark.parametrize(
    ("line", "says"),
    [
        ("lgo", "'log'"),
        ("--json", "Missing command"),
        ("ls", "REF"),
        ("withdraw demo:1", "--message"),
        ("list --jsn", "--json"),
        ("list --limit", "requires an argument"),
        ("list --limit -1", "--limit must be a whole number, 0 or more."),
        ("serve --port 70000", "--port must be a whole number from 0 to 65535."),
        ("member move a b c", "POSITION must be a whole number."),
        ("list --status new", "--status must be one of pending, submitted, in-revision, released, withdrawn."),
        ("verify --older-than soon", "as in 30d or 2h."),
    ],
)
def test_a_usage_error_is_as_plain(line, says):
    text = on_terminal(*line.split(), code=2)
    check_plain(text)
    assert text.startswith("error: ") and "\nUsage: " in text
    assert says in " ".join(text.split())
