"""`--public` on every reading command."""

import pytest

from tests.docs.reference import commands
from tests.support import Command, read_folder

# Each command line, with something that the public does see in its output.
READING = {
    "list": "Book",
    "log demo:1": "Deposit",
    "log demo:1 --xml": "Deposit",
    "show demo:1": "Page",
    "show demo:1 --xml": "hdl:12345/1.1",
    "ls demo:1": "text.txt",
    "cat demo:1 text.txt": "one",
    "diff demo:1": "text.txt",
    "search page": "demo:1",
    "query": "Book",
    "meta get demo:1": "Page",
    "meta list demo:1": "DC",
    "meta cat demo:1 DC": "Page",
    "member list demo:2": "Page",
    "member of demo:1": "Book",
}
ABOUT_ONE = [
    "resolve {}", "show {}", "show {} --xml", "log {}", "log {} --events", "ls {}", "cat {} text.txt", "diff {}",
    "diff demo:1 {}", "meta get {}", "meta list {}", "meta cat {} DC", "member list {}", "member of {}",
    "policy list {}", "query --subject {}", "checkout {} out",
    "meta export {} -o out.csv", "meta export --in {} -o out.csv",
]  # fmt: skip


@pytest.mark.parametrize(("line", "seen"), READING.items())
def test_no_draft_and_no_author_shows(gitrepo, book, line, seen):
    assert "secret" in gitrepo(*line.split()).out
    for form in [[]] if "cat" in line or "--xml" in line else [[], ["--json"]]:
        text = gitrepo(*line.split(), "--public", *form).out
        assert seen in text
        assert "secret" not in text and "example.org" not in text


def test_a_draft_gets_the_answer_of_what_does_not_exist(gitrepo, book, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in ABOUT_ONE:
        for draft, absent in (("demo:3", "demo:9"), ("demo:1:2", "demo:1:9")):
            first, second = (gitrepo(*line.format(ref).split(), "--public", code=3) for ref in (draft, absent))
            assert (first.out, first.err.replace(draft, absent)) == ("", second.err), line


def test_every_command_with_the_option_is_tried_here():
    options = {name: {p.opts[0] for p in command.params} for _, name, command in commands()}
    tried = [line + " " for line in (*READING, *ABOUT_ONE)]
    readers = {name for name in options if any(line.startswith(name + " ") for line in tried)}
    assert {name for name in options if "--public" in options[name]} - readers <= {"export", "cite", "handles"}


def test_a_public_sheet_has_no_draft(gitrepo, book, tmp_path):
    for options, shown in (([], True), (["--public"], False)):
        gitrepo("meta", "export", "-o", tmp_path / "all.csv", *options)
        assert ("secret" in (tmp_path / "all.csv").read_text()) == shown


def test_a_public_checkout_holds_the_revision_and_cannot_be_committed(gitrepo, book, tmp_path):
    gitrepo("checkout", "demo:1", tmp_path / "out", "--public")
    assert read_folder(tmp_path / "out") == {"text.txt": b"one\n"}
    assert "public checkout" in gitrepo("commit", tmp_path / "out", code=7).err


@pytest.mark.parametrize(
    ("draft", "last"),
    [
        (["put", "https://example.org/a", "hush.txt", "--url"], ["rm", "hush.txt"]),
        (["put", "https://example.org/a", "hush.txt", "--url"], ["mv", "hush.txt", "open.txt"]),
        (["meta set", "local.hush", "x"], ["meta unset", "local.hush"]),
        (["relate", "hush", "x"], ["unrelate", "hush"]),
    ],
)
def test_a_generated_message_names_nothing_that_only_a_draft_had(empty_store, draft, last):
    gitrepo, name = Command(empty_store.root), empty_store.create(title="T").id
    for command, *arguments in (draft, last, ["tag-release"]):
        gitrepo(*command.split(), name, *arguments)
    assert "hush" not in empty_store.view().log(name)[0].message
