import dataclasses
import re
from importlib import import_module

import pytest

import gitrepo_store
from gitrepo_store import GitrepoError, Settings, VersionRecord
from gitrepo_store.packaging import Limits
from tests.docs.examples import blocks, matches, run_page
from tests.support import PROJECT

PAGES = [PROJECT / "README.md", *sorted(PROJECT.glob("docs/**/*.md"))]
# The tests of backups, citations and timestamps run these.
RUN_ELSEWHERE = [PROJECT / f"docs/guides/{name}.md" for name in ("backup", "cite", "sign")]
# The only guide without an example that one machine can run.
NEEDS_A_CLUSTER = PROJECT / "docs/guides/cluster.md"
GUIDES = [path for path in PAGES if path.parent.name == "guides" and path != NEEDS_A_CLUSTER]
WITH_EXAMPLES = [
    PROJECT / "README.md",
    *GUIDES,
    *(PROJECT / f"docs/reference/{name}.md" for name in ("command-line", "configuration", "disk-format")),
]


def short(path):
    return str(path.relative_to(PROJECT))


def page(name):
    return (PROJECT / f"docs/reference/{name}.md").read_text(encoding="utf-8")


def prose(path):
    return re.sub(r"(?ms)^```.*?^```$", "", path.read_text(encoding="utf-8"))


def anchors(path):
    headings = re.findall(r"(?m)^#+ (.*)", prose(path))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("path", [path for path in WITH_EXAMPLES if path not in RUN_ELSEWHERE], ids=short)
def test_the_examples_print_what_the_page_shows(path, tmp_path, program):
    program("git")
    assert run_page(path, tmp_path) > 0


def test_no_page_has_console_examples_that_are_never_run():
    others = (path for path in PAGES if path not in WITH_EXAMPLES)
    assert [short(path) for path in others if {"console", "pycon"} & {block.language for block in blocks(path)}] == []


def test_the_readme_leads_to_every_page():
    readme, *others = PAGES
    assert [short(path) for path in others if f"]({short(path)})" not in prose(readme)] == []


@pytest.mark.parametrize("path", PAGES, ids=short)
def test_links_resolve(path):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", re.sub("`[^`]*`", "", prose(path))):
        name, _, anchor = link.partition("#")
        target = path.parent / name if name else path
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


@pytest.mark.parametrize(
    ("name", "kind"), [("configuration", Settings), ("configuration", Limits), ("command-line", VersionRecord)]
)
def test_every_key_is_documented(name, kind):
    assert [f.name for f in dataclasses.fields(kind) if not re.search(rf"`\[?{f.name}\b", page(name))] == []


def test_every_error_is_documented_with_its_exit_code():
    exported = (getattr(gitrepo_store, name) for name in gitrepo_store.__all__)
    errors = [kind for kind in exported if isinstance(kind, type) and issubclass(kind, GitrepoError)]
    rows = re.findall(r"(?m)^\| (\d+) \| `(\w+Error)`", page("command-line"))
    assert sorted(rows) == sorted((str(error.exit_code), error.__name__) for error in errors)


@pytest.mark.parametrize(
    "name", ["gitrepo_store", "gitrepo_store.packaging", "gitrepo_packagers", "gitrepo_web", "gitrepo_schemas"]
)
def test_every_promised_name_exists(name):
    module = import_module(name)
    assert f"`{name}`" in page("python-api")
    assert [each for each in module.__all__ if not hasattr(module, each)] == []


@pytest.mark.parametrize(
    "example",
    [
        "```console\n$ echo one\ntwo\n```",
        "```console\n$ echo one\n```",
        "```console\n$ false\n```",
        "```console\n$ echo error: none\nerror: none\n```",
        "```console\n$ gitrepo list\n```",
        "```pycon\n>>> 1 + 1\n3\n```",
        "```python\nassert 1 == 2\n```",
    ],
)
def test_the_runner_fails_on_a_wrong_example(example, tmp_path):
    (path := tmp_path / "page.md").write_text(example)
    with pytest.raises(AssertionError):
        run_page(path, tmp_path)


def test_only_times_and_git_ids_may_differ():
    assert matches(f"2024-05-01 12:00:00 {'a' * 40}", f"2031-01-02 03:04:05 {'b' * 40}")
    assert matches("a\n...\nd ...", "a\nb\nc\nd e")
    assert not matches("until 2090-01-01", "until 2091-01-01")
    assert not matches("a ...", "a b\nc")
