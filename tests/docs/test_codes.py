"""docs/reference/codes.md lists exactly the codes that the source uses."""

import ast
import re

import pytest

from gitrepo_store.errors import _REMEDIES, GitrepoError
from tests.support import PROJECT
from tests.test_layout import nodes


def texts(expression):
    return {n.value for n in ast.walk(expression) if isinstance(n, ast.Constant) and isinstance(n.value, str)}


def keywords(name):
    return {text for _, n in nodes() if isinstance(n, ast.keyword) and n.arg == name for text in texts(n.value)}


def family(kind):
    return [kind, *(each for child in kind.__subclasses__() for each in family(child))]


def error_codes():
    return keywords("code") | {kind.code for kind in family(GitrepoError)}


def remedies():
    return keywords("remedy") | {remedy for remedy, _ in _REMEDIES.values()}


def warning_codes():
    calls = (n for _, n in nodes() if isinstance(n, ast.Call) and getattr(n.func, "id", "") in ("warn", "Caution"))
    return {text for call in calls for text in texts(call.args[0])}


@pytest.mark.parametrize(
    ("heading", "column", "used"),
    [("Errors", 2, error_codes), ("Remedies", 1, remedies), ("Warnings", 1, warning_codes)],
)
def test_the_page_lists_what_the_source_uses(heading, column, used):
    section = (PROJECT / "docs/reference/codes.md").read_text().split(f"\n## {heading}\n")[1].split("\n## ")[0]
    cells = (line.split("|")[column] for line in section.splitlines() if line.startswith("|"))
    assert {code for cell in cells for code in re.findall("`(.+?)`", cell)} == used()
