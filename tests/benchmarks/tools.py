"""gitrepo and its peers: how each commits a folder, and how to tell that it did.

`init` makes an empty repository at `place`, and is not timed. `commit` gives the commands for a first version
and `again` those for a second; they run inside the folder. `holds` says whether the latest version is `workload`.
"""

import json
import os
import sys
from importlib.metadata import version

from gitrepo_store import Store
from gitrepo_store.util.workers import cores

from .measuring import HERE, files_in, installed, run, usage

OBJECT = "demo:1"


class Tool:
    name = program = ""

    def available(self):
        return installed(self.program)

    def init(self, place):
        pass

    def again(self, folder, place):
        return self.commit(folder, place)


class Gitrepo(Tool):
    name = program = "gitrepo"

    def version(self):
        return version("gitrepo-toolkit")

    def init(self, place):
        run("gitrepo", "init", place)

    def command(self, place, *arguments):
        return ["gitrepo", "--store", place, *arguments]

    def commit(self, folder, place):
        return [self.command(place, "create", folder, "--title", "Benchmark", "-m", "First")]

    def again(self, folder, place):
        return [self.command(place, "commit", OBJECT, folder, "-m", "Next")]

    def verify(self, place):
        return self.command(place, "verify", "--json")

    def verified(self, output, workload):
        report = json.loads(output)
        return not report["faults"] and report["bytes"] >= workload.bytes

    def holds(self, place, workload):
        return {file.path: file.sha256 for file in Store(place).ls(OBJECT)} == workload.digests


class Ocfl(Tool):
    name, program = "ocfl-py", "ocfl-object.py"

    def version(self):
        return version("ocfl-py")

    def commit(self, folder, place, action="create"):
        user = ["--message", "Commit", "--name", "Benchmark", "--address", "mailto:benchmark@example.org"]
        where = ["--id", "info:benchmark", "--srcdir", folder, "--objdir", place]
        return [[self.program, action, "--quiet", "--digest", "sha256", *where, *user]]

    def again(self, folder, place):
        return self.commit(folder, place, "update")

    def verify(self, place):
        return ["ocfl-validate.py", "--quiet", place]

    def verified(self, output, workload):
        return "is VALID" in output

    def holds(self, place, workload):
        inventory = json.loads((place / "inventory.json").read_text())
        state = inventory["versions"][inventory["head"]]["state"]
        stored = sum((place / inventory["manifest"][digest][0]).stat().st_size for digest in state)
        listed = {path: digest for digest, paths in state.items() for path in paths}
        return listed == workload.digests and stored == workload.bytes


class Git(Tool):
    name = program = "git"

    def version(self):
        return run("git", "--version").split()[2]

    def init(self, place):
        run("git", "init", "--quiet", place)
        # Without gc.auto=0, a repack would start in the background and slow whatever is timed next.
        for setting in (("user.name", "Benchmark"), ("user.email", "benchmark@example.org"), ("gc.auto", "0")):
            run("git", "-C", place, "config", *setting)

    def commit(self, folder, place):
        git = ["git", "--git-dir", place / ".git", "--work-tree", folder]
        return [[*git, "add", "--all"], [*git, "commit", "--quiet", "-m", "Commit"]]

    def holds(self, place, workload):
        git = ["git", "--git-dir", place / ".git", "--work-tree", workload.folder]
        paths = run(*git, "ls-tree", "-r", "--name-only", "HEAD").splitlines()
        return set(paths) == set(workload.digests) and not run(*git, "status", "--porcelain", cwd=workload.folder)


class GitLfs(Git):
    name = program = "git-lfs"

    def version(self):
        return run("git-lfs", "version").split()[0].partition("/")[2]

    def init(self, place):
        super().init(place)
        run("git", "lfs", "install", "--local", cwd=place)
        # What `git lfs track "*"` writes, but outside the folder, which the other tools read too.
        (place / ".git/info").mkdir(exist_ok=True)
        (place / ".git/info/attributes").write_text("* filter=lfs diff=lfs merge=lfs -text\n")

    def holds(self, place, workload):
        stored = {file.name for file in files_in(place / ".git/lfs/objects")}
        return stored.issuperset(workload.digests.values()) and super().holds(place, workload)


class Bagit(Tool):
    name, program = "copy and bagit", "bagit.py"

    def version(self):
        return version("bagit")

    def init(self, place):
        place.mkdir()

    def commit(self, folder, place):
        bag = place / str(len(os.listdir(place)) + 1)
        return [["cp", "-R", folder, bag], [self.program, "--quiet", "--sha256", "--processes", str(cores()), bag]]

    def holds(self, place, workload):
        bag = place / str(len(os.listdir(place)))
        lines = map(str.split, (bag / "manifest-sha256.txt").read_text().splitlines())
        return {path.removeprefix("data/"): digest for digest, path in lines} == workload.digests


class Restic(Tool):
    name = program = "restic"

    def version(self):
        return run("restic", "version").split()[1]

    def init(self, place):
        run(*self._restic(place), "init")

    def commit(self, folder, place):
        return [[*self._restic(place), "backup", "--quiet", folder]]

    def holds(self, place, workload):
        nodes = map(json.loads, run(*self._restic(place), "ls", "--json", "latest").splitlines())
        sizes = [node["size"] for node in nodes if node.get("type") == "file"]
        return (len(sizes), sum(sizes)) == (len(workload.digests), workload.bytes)

    def _restic(self, place):
        return ["restic", "--repo", place, "--cache-dir", place.with_name("restic-cache")]


class Floor(Tool):
    name, program = "floor", sys.executable

    def commit(self, folder, place):
        return [[sys.executable, "-I", HERE / "floor.py", folder, place]]

    def holds(self, place, workload):
        digests = json.loads((place / "digests.json").read_text())
        return digests == workload.digests and usage(place / "data").bytes == workload.bytes


GITREPO, OCFL, GIT, BAGIT, FLOOR = Gitrepo(), Ocfl(), Git(), Bagit(), Floor()
PEERS = (OCFL, GIT, GitLfs(), BAGIT, Restic())
