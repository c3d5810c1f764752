"""What many tests share."""

import io
import json
import os
import random
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from typing import NamedTuple

from lxml import etree

from gitrepo_cli.main import main
from gitrepo_schemas import schema_path

PROJECT = Path(__file__).resolve().parent.parent
CORPUS = Path(os.environ.get("GITREPO_CORPUS", PROJECT.parent / "shared")).resolve()
SOAK = bool(os.environ.get("GITREPO_SOAK"))
AUTHOR = "Test Author <author@example.org>"
GITREPO = [sys.executable, "-m", "gitrepo_cli"]

# Names that the file system can give and that other tools get wrong.
AWKWARD_NAMES = [
    "caf\u00e9.txt", "cafe\u0301.txt", "Twin", "twin", "line\nbreak", "Icon\r", "100%.txt", "%2F", "a+b [1].txt",
    "not-utf8-\udcff\udcfe", ".git/config", "sub/.GIT", "git~1", ".gitattributes", "sub/.gitmodules", "back\\slash",
    "<&\"'>.xml", "CON", "trailing. ", "-dash", "\x01control", "x" * 255, "deep/" * 20 + "leaf", "\U0001f4dc.txt",
]  # fmt: skip


class Result(NamedTuple):
    code: int
    data: bytes
    err: str

    @property
    def out(self):
        return self.data.decode()


class Command:
    """Runs the command line in this process, which is quick. `GITREPO` starts a real one."""

    def __init__(self, store=None):
        self.store = store

    def __call__(self, *arguments, code=0):
        """Run it and check its exit code, unless `code` is None."""
        out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
        words = [*(["--store", str(self.store)] if self.store else []), *map(str, arguments)]
        try:
            with redirect_stdout(out), redirect_stderr(err):
                main(words)
        except SystemExit as end:
            result = Result(end.code or 0, out.buffer.getvalue(), err.buffer.getvalue().decode())
        assert code in (None, result.code), f"exit code {result.code}: {result.err}"
        return result

    def json(self, *arguments, code=0):
        return json.loads(self(*arguments, "--json", code=code).data)


def write_folder(folder, files):
    """Make a folder from {path: content}; None makes an empty folder."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        path = folder / name
        (path if content is None else path.parent).mkdir(parents=True, exist_ok=True)
        if content is not None:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def read_folder(folder):
    """The reverse of `write_folder`, without a checkout's marker."""
    paths = (p for p in Path(folder).rglob("*") if p.name != ".gitrepo-checkout.json")
    return {
        str(path.relative_to(folder)): None if path.is_dir() else path.read_bytes()
        for path in paths
        if not path.is_dir() or not any(path.iterdir())
    }


def binary(size, seed=0):
    """Incompressible bytes with a NUL at the start, so that over 1 MiB they go to LFS."""
    return b"\0" + random.Random(seed).randbytes(size - 1)


def cat(view, ref, path):
    return b"".join(view.cat(ref, path))


def git(*arguments):
    return subprocess.run(["git", *map(str, arguments)], check=True, capture_output=True, text=True).stdout


def git_refs(store, object_id):
    """An object's refs as stock git reads them."""
    lines = git("-C", store.path(object_id), "for-each-ref", "--format=%(refname) %(objectname)").splitlines()
    return dict(line.split() for line in lines)


def flip(path, at=None):
    """Flip one bit of a file, by default in the middle."""
    path = Path(path)
    data = bytearray(path.read_bytes())
    data[len(data) // 2 if at is None else at] ^= 1
    path.chmod(0o644)
    path.write_bytes(data)


@cache
def schema(path):
    return etree.XMLSchema(etree.parse(str(path), etree.XMLParser(no_network=True)))


@cache
def json_schema(name):
    """A validator for one of our own schemas, such as history-1, which may refer to those beside it."""
    from jsonschema import Draft202012Validator
    from referencing import Registry, Resource

    def load(file):
        return json.loads(schema_path(file).read_bytes())

    Draft202012Validator.check_schema(document := load(f"{name}.schema.json"))
    return Draft202012Validator(
        document, registry=Registry(retrieve=cache(lambda uri: Resource.from_contents(load(uri))))
    )


def peak_memory(*arguments, **options):
    """Run a program, and return the most memory, in MB, that it or any process it waited for took."""
    # A small Python in between, since a child forked from this large process would start with its size.
    script = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", script, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return int(done.stdout) * 1024 / 1e6


def configured(store, text):
    """The store, reopened with these lines of TOML in place of the same keys in its settings."""
    path = store.root / "gitrepo.toml"
    keys = tuple(line.partition(" =")[0] + " =" for line in text.split("\n[")[0].splitlines())
    kept = [line for line in path.read_text().splitlines() if not line.startswith(keys)]
    path.write_text("\n".join([*kept, text, ""]))
    return type(store)(store.root)


def unguard(repository):
    """Make a repository as the first release did, which took a push."""
    (repository / "config").write_text("[core]\n\trepositoryformatversion = 0\n\tbare = true\n")
    (repository / "refs/keep.lock").unlink()
