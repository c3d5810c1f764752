"""Measures gitrepo against its peers, and prints the result in Markdown."""

import sys

from .common import duration, machine, parser, size, table, tell, work_folder
from .contest import Contest, Result
from .measuring import Failure
from .rows import ROWS
from .tools import FLOOR, GITREPO, PEERS
from .workloads import GIB

VERDICTS = {True: "met", False: "**missed**", None: "not judged"}


def main():
    arguments = parser("tests.benchmarks", __doc__, ROWS)
    add = arguments.add_argument
    add("--repeats", type=int, default=3, metavar="N", help="runs of each tool (default: 3)")
    add("--bulk-repeats", type=int, metavar="N", help="runs of the bulk import (default: the same)")
    add("--once-over", type=float, default=4, metavar="SECONDS", help="run a slower peer once, unless it is the target")
    add("--only-targets", action="store_true", help="leave out the peers that a row's target does not name")
    options = arguments.parse_args()
    results, failed = [], False
    with work_folder(options, sum(ROWS[name][1] for name in options.rows) * GIB * options.scale) as folder:
        contest = Contest(folder, options)
        for name in options.rows:
            try:
                for result in ROWS[name][0](contest):
                    tell(f"=> {result.work}: {result.figure}")
                    results.append(result)
            except Failure as failure:
                tell(f"The row {name} failed: {failure}")
                results.append(Result(f"The row `{name}`", "**failed**", "", None))
                failed = True
        print(conditions(folder, options), targets(results), peers(results), sep="\n", flush=True)
    sys.exit(failed or any("failed" in result.absent.values() for result in results))


def conditions(folder, options):
    versions = (f"{t.name} {t.version() if t.available() else '(not installed)'}" for t in (GITREPO, *PEERS))
    scale = "" if options.scale == 1 else f"At {options.scale:g} of the full size, for which the targets are set. "
    return (
        f"{machine(folder)}.\n{', '.join(versions)}.\n{scale}Times are medians of whole processes with a final sync, "
        "with their input in the page cache. Memory is the peak of the largest process.\n"
    )


def targets(results):
    if peak := max((result.memory for result in results), default=0):
        results = [*results, Result("Peak memory, in all of the above", size(peak), "≤ 150 MB", peak <= 150e6)]
    rows = (
        (r.work, r.figure, r.target, VERDICTS[r.met] if r.target else "", size(r.memory) if r.memory else "")
        for r in results
    )
    return table(("Work", "gitrepo", "Target", "Result", "Memory"), rows)


def peers(results):
    names = [tool.name for tool in (GITREPO, *PEERS, FLOOR)]

    def cell(result, name):
        if name in result.absent or name not in result.samples:
            return result.absent.get(name, "")
        samples = result.samples[name]
        return f"{duration(result.seconds(name))}, {size(max(s.memory for s in samples))} ({len(samples)})"

    rows = [[r.work, *(cell(r, name) for name in names)] for r in results]
    shown = [row for row in rows if any(row[2:])]
    return "Time, memory and (number of runs) of each tool:\n\n" + table(("Work", *names), shown) if shown else ""


if __name__ == "__main__":
    main()
