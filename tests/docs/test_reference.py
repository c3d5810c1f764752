import shlex

import pytest

from tests.docs.reference import PAGE, commands, examples, reference


def test_the_reference_is_current():
    assert PAGE.read_text(encoding="utf-8") == reference(), "run `python -m tests.docs.reference`"


@pytest.mark.parametrize(("name", "command"), [pytest.param(*each[1:], id=each[1]) for each in commands()])
def test_a_command_has_help_and_examples_that_parse(name, command):
    assert command.help
    assert examples(command)
    for example in examples(command):
        words = shlex.split(example.split(" | ")[0].split(" > ")[0])
        command.make_context(name, words[1 + len(name.split()) :])
