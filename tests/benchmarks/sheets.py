"""Correcting a collection in a spreadsheet, against its first import."""

import json

from gitrepo_store import Store

from .measuring import cleared, require, run, timed, warm
from .tools import GITREPO, Tool
from .workloads import generated, text


class FirstImport(Tool):
    name = "their first import"

    def available(self):
        return True


def correct_and_release(contest):
    count = contest.scaled(10_000)
    folder = generated(contest.folder / "sheet", _rows(count)).folder
    store, output, sheet = contest.scratch("sheet"), contest.scratch("output"), contest.scratch("sheet.csv")
    collection = "bench:collection"

    def first():
        GITREPO.init(cleared(store))
        Store(store, author="Benchmark").create(id=collection, title="Letters", container=True)
        warm(folder)
        command = GITREPO.command(store, "import", folder / "list.csv", "--container", collection, "--json")
        sample = timed(command, output=output)
        created = sum(each["outcome"] == "created" for each in json.loads(output.read_text())["objects"])
        require(created == count, "it did not make an object of each row")
        return sample

    def correct():
        run(*GITREPO.command(store, "tag-release", collection, "--recursive"))
        run(*GITREPO.command(store, "meta", "export", "--in", collection, "-o", sheet))
        sheet.write_bytes(sheet.read_bytes().replace(b"Leter", b"Letter"))
        warm(store)
        sample = timed(GITREPO.command(store, "meta", "import", sheet, "--release"))
        public = Store(store).view()
        require(sum(each.title.startswith("Letter ") for each in public.list()) == count, "it did not release each row")
        require(len(public.revisions(collection)) == 2, "the collection did not get one new revision")
        return sample

    work, yardstick = f"Correct and release {count:,} rows of a collection", FirstImport()
    yield contest.race(work, {yardstick: first, GITREPO: correct}, yardstick, 1.5, repeats=contest.options.bulk_repeats)


def _rows(count):
    lines = ["file,title,creator,dc.date.issued,subject\n"]
    for number in range(count):
        yield (path := f"box-{number % 100:03}/{number:06}.txt"), [text(4000, number)]
        lines.append(f'{path},Leter {number},"Doe, Jane",{1900 + number % 100},maps||harbours\n')
    yield "list.csv", ["".join(lines).encode()]
