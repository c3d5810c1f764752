"""The rows of the table. Each takes a `Contest` and yields results."""

import hashlib
import json
import sys
import time
from functools import partial
from statistics import median

from gitrepo_store import Store

from .common import duration, size
from .contest import Result
from .measuring import HERE, cleared, copied, require, run, timed, usage, warm
from .remote import large_commit, one_change
from .sheets import correct_and_release
from .tools import BAGIT, FLOOR, GIT, GITREPO, OBJECT, OCFL, PEERS, Tool
from .workloads import GIB, MIB, amended, bags, binaries, generated, texts


class Program(Tool):
    def __init__(self, name, program):
        self.name, self.program = name, program


BASE64 = Program("base64", "base64")
IMPORTS = Program("importing typer and pygit2", sys.executable)


def one_file(contest, gibibytes=1):
    length = contest.scaled(gibibytes * GIB)
    title = f"one file of {length / GIB:g} GiB" if length % GIB == 0 else f"one file of {length / MIB:.3g} MiB"
    return title, generated(contest.folder / f"file-{gibibytes}", binaries(1, length))


def scans(contest):
    count = contest.scaled(200)
    return f"{count} files of 2 MiB", generated(contest.folder / "scans", binaries(count, 2 * MIB))


def pages(contest):
    count = contest.scaled(10_000)
    return f"{count:,} text files of 4 KB", generated(contest.folder / "pages", texts(count))


def commit(load, yardstick, limit, contest):
    title, workload = load(contest)
    attempts = {tool: partial(contest.commit, tool, workload) for tool in (GITREPO, *PEERS, FLOOR)}
    yield contest.race(f"Commit {title}", attempts, yardstick, limit)


def commit_again(contest):
    title, workload = pages(contest)
    path = min(workload.digests)
    file = workload.folder / path
    original = next(texts(1))[1][0]
    changed = amended(original, 0)
    after = workload._replace(digests=workload.digests | {path: hashlib.sha256(changed).hexdigest()})
    added = {}

    def attempt(tool):
        place = contest.copy_of_committed(tool, workload)
        before = usage(place).bytes
        try:
            file.write_bytes(changed)
            warm(workload.folder)
            sample = timed(*tool.again(workload.folder, place), cwd=workload.folder)
            added[tool] = usage(place).bytes - before
            require(tool.holds(place, after) and added[tool] > 0, "it did not store the change")
        finally:
            file.write_bytes(original)
        return sample

    attempts = {tool: partial(attempt, tool) for tool in (GITREPO, *PEERS)}
    yield contest.race(f"Commit the {title} again, one changed", attempts, OCFL, 0.1)
    others = ", ".join(f"{tool.name} {size(added[tool])}" for tool in PEERS if tool in added)
    figure = size(added[GITREPO]) + f" ({others})" * bool(others)
    yield Result("What that commit adds to the store", figure, "≤ 50 KB", added[GITREPO] <= 50_000)


def verify(contest):
    def attempt(tool, workload):
        place, output = contest.committed(tool, workload), contest.scratch("output")
        warm(place)
        sample = timed(tool.verify(place), output=output)
        require(tool.verified(output.read_text(), workload), "it did not find everything sound")
        return sample

    for title, workload in (load(contest) for load in (one_file, scans, pages)):
        attempts = {tool: partial(attempt, tool, workload) for tool in (GITREPO, OCFL)}
        yield contest.race(f"`verify` {title}", attempts, OCFL, 1)


def aip(contest):
    title, workload = scans(contest)
    export, import_ = _round_trip(contest, workload, "aip")
    run(*GITREPO.command(contest.committed(GITREPO, workload), "backup", backup := contest.scratch("backup")))
    restore = partial(_take_in, contest, workload, "restore", backup)
    bag = partial(contest.commit, BAGIT, workload)
    for work, attempt in (("export", export), ("import", import_), ("restore from a backup", restore)):
        yield contest.race(f"AIP {work} of {title}", {GITREPO: attempt, BAGIT: bag}, BAGIT, 1.25)
    Store(released := contest.copy_of_committed(GITREPO, workload), author="Benchmark").tag_release(OBJECT)
    attempts = {GITREPO: partial(export, released), BAGIT: bag}
    yield contest.race("The export once they are released, which adds MD5s for DSpace", attempts, BAGIT, 1.25)


def foxml(contest):
    title, workload = one_file(contest)
    export, import_ = _round_trip(contest, workload, "foxml")

    def encode():
        warm(workload.folder)
        output = contest.scratch("encoded")
        sample = timed(["base64", workload.folder / min(workload.digests)], output=output)
        require(output.stat().st_size >= workload.bytes * 4 / 3, "it did not encode the file")
        return sample

    yield contest.race(f"FOXML export of {title}", {GITREPO: export, BASE64: encode}, BASE64, 2)
    yield contest.race(f"FOXML import of {title}", {GITREPO: import_, BASE64: encode}, BASE64, 2)


def _round_trip(contest, workload, format):
    """An attempt that exports the workload, and one that imports the package."""
    package = contest.scratch("package")

    def export(store=None):
        warm(store := store or contest.committed(GITREPO, workload))
        sample = timed(GITREPO.command(store, "export", OBJECT, "--format", format, "-o", cleared(package)))
        require(package.stat().st_size > workload.bytes, "the package is too small to hold the files")
        return sample

    return export, partial(_take_in, contest, workload, "import", package)


def _take_in(contest, workload, command, source):
    GITREPO.init(store := contest.scratch("copy"))
    warm(source)
    sample = timed(GITREPO.command(store, command, source))
    require(GITREPO.holds(store, workload), "the files did not come back")
    return sample


def bulk_import(contest):
    count = contest.scaled(10_000)
    workload = generated(contest.folder / "bags", bags(count))
    store, output = contest.scratch("bulk"), contest.scratch("output")

    def ours():
        GITREPO.init(cleared(store))
        warm(workload.folder)
        sample = timed(GITREPO.command(store, "import", workload.folder, "--json"), output=output)
        report = json.loads(output.read_text())
        created = sum(each["outcome"] == "created" for each in report["objects"])
        require(created == len(Store(store).list()) == count, "it did not make an object of each bag")
        return sample

    def theirs():
        (target := contest.scratch("copy")).mkdir()
        warm(workload.folder)
        sample = timed([sys.executable, "-I", HERE / "ocfl_bulk.py", workload.folder, target])
        require(len(list(target.glob("*/v1/content/*"))) == 3 * count, "it did not make an object of each bag")
        return sample

    work = f"Import {count:,} three-file bags"
    result = contest.race(work, {GITREPO: ours, OCFL: theirs}, OCFL, 1 / 1.5, repeats=contest.options.bulk_repeats)
    result.target = "≥ 1.5 × ocfl-py"
    if result.met is not None:
        rate, other = count / result.seconds(), count / result.seconds(OCFL.name)
        result.figure = f"{rate:,.0f} objects a second = {rate / other:.2f} × {other:,.0f}"
    yield result
    inodes = usage(store).inodes / count
    yield Result("Inodes an object, in that store", f"{inodes:.1f}", "≤ 12", inodes <= 12)


def versions(contest):
    """Each version rewrites one line of one file. They are made through the library, to save the start-ups."""
    count = max(contest.scaled(1000), 20)
    folder = copied(generated(contest.folder / "letters", texts(9, 5334, 1)).folder, contest.scratch("letters"))
    files = sorted(folder.glob("*/*"))
    store = Store.init(contest.scratch("versions"), author="Benchmark")
    store.create(folder, title="Letters")
    seconds, processes = {}, {}

    def as_process():
        copy = copied(store.root, contest.scratch("copy"))
        sample = timed(*GITREPO.again(folder, copy))
        require(Store(copy).show(OBJECT).version == store.show(OBJECT).version + 1, "it made no version")
        return sample

    for number in range(2, count + 1):
        file = files[number % 9]
        file.write_bytes(amended(file.read_bytes(), number))
        if number in (10, count):
            processes[number] = contest.race(f"Commit version {number:,}", {GITREPO: as_process}, None, 0, repeats=5)
        start = time.perf_counter()
        store.commit(OBJECT, folder, message=f"Amend {file.name}")
        seconds[number] = time.perf_counter() - start
    tenth, last = processes[10].seconds(), processes[count].seconds()
    yield _against_tenth(f"Commit version {count:,} of 9 files, 48 KB", last, tenth, processes[count].samples)
    tenth, last = (median(seconds[number] for number in range(end - 8, end + 1)) for end in (14, count))
    yield _against_tenth("The same through the library (medians of 9 neighbours)", last, tenth, {})
    before = usage(store.root).bytes
    sample = timed(GITREPO.command(store.root, "compact"))
    require(len(store.log(OBJECT)) == count and not store.verify().faults, "versions were lost")
    after = usage(store.root).bytes
    figure = f"{size(after)} ({size(before)} before)"
    yield Result("That store after `compact`", figure, "≤ 3 MB", after <= 3e6, {GITREPO.name: [sample]})


def _against_tenth(work, last, tenth, samples):
    figure = f"{duration(last)} = {last / tenth:.2f} × {duration(tenth)}"
    return Result(work, figure, "≤ 1.5 × the tenth", last <= 1.5 * tenth, samples)


def resolve(contest):
    store = Store.init(contest.scratch("resolve"), author="Benchmark")
    [revision] = store.tag_release(store.create(title="Letters").id)
    commands = {
        GITREPO: GITREPO.command(store.root, "resolve", revision.pid),
        IMPORTS: [sys.executable, "-c", "import typer, pygit2"],
    }
    require(OBJECT in run(*commands[GITREPO]), "the handle did not resolve")
    attempts = {tool: partial(timed, command) for tool, command in commands.items()}
    yield contest.race("`gitrepo resolve` of a handle", attempts, IMPORTS, 1.3, repeats=7 * contest.options.repeats)


def through_a_server(contest):
    yield from large_commit(contest, *one_file(contest))
    yield from one_change(contest, *pages(contest))


def memory(contest):
    """Only the memory is judged, so once is enough."""
    title, workload = one_file(contest, 5)

    def once(work, attempt):
        return contest.race(f"{work} {title}", {GITREPO: attempt}, None, 0, repeats=1)

    yield once("Commit", partial(contest.commit, GITREPO, workload))
    yield once("`verify`", partial(timed, GITREPO.verify(contest.committed(GITREPO, workload))))
    for format in ("aip", "foxml"):
        export, import_ = _round_trip(contest, workload, format)
        yield once(f"{format.upper()} export of", export)
        yield once(f"{format.upper()} import of", import_)


# Each row, and the gibibytes of disk that it needs at full size.
ROWS = {
    "large": (partial(commit, one_file, OCFL, 0.75), 9),
    "medium": (partial(commit, scans, OCFL, 0.35), 4),
    "small": (partial(commit, pages, GIT, 0.75), 1),
    "again": (commit_again, 1),
    "verify": (verify, 5),
    "aip": (aip, 3),
    "foxml": (foxml, 6),
    "bulk": (bulk_import, 2),
    "sheet": (correct_and_release, 2),
    "versions": (versions, 1),
    "resolve": (resolve, 1),
    "remote": (through_a_server, 4),
    "memory": (memory, 23),
}
