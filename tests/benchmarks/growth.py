"""Measures each dimension at N and 10 N, and prints both times and their ratio in Markdown."""

import sys
from pathlib import Path

from gitrepo_packagers.formats.registry import WRITERS

from .common import duration, machine, parser, size, table, tell, work_folder
from .dimensions import DIMENSIONS, FLAT, LINEAR, Trial
from .measuring import Failure
from .probe import load_library
from .workloads import GIB

# The ratio past which a row is marked. It leaves room for noise, and for a logarithm.
MOST = {FLAT: 2, LINEAR: 13}
MILLION = 1_000_000


def main():
    arguments = parser("tests.benchmarks.growth", __doc__, DIMENSIONS)
    arguments.add_argument("--formats", nargs="*", choices=WRITERS, default=list(WRITERS), help="default: all")
    arguments.add_argument("--skip", nargs="+", default=[], metavar="WORD", help="leave out the steps with this word")
    arguments.add_argument("--profile", type=Path, metavar="DIR", help="save a profile of each step, which slows it")
    options = arguments.parse_args()
    load_library()
    failed = False
    with work_folder(options, sum(DIMENSIONS[name][2] for name in options.rows) * GIB * options.scale) as folder:
        print(
            f"{machine(folder)}.\nTimes are of calls to the library, without the start-up of a process. "
            f"A ratio is marked if it is over {MOST[FLAT]} for a flat job or {MOST[LINEAR]} for a linear one.\n"
        )
        for name in options.rows:
            steps, count, _ = DIMENSIONS[name]
            count = max(round(count * options.scale), 1)
            trials = [Trial(name, each, folder, options) for each in (count, 10 * count)]
            for trial in trials:
                try:
                    steps(trial)
                except Failure as failure:
                    tell(f"{trial.label} failed: {failure}")
                    trial.failed = True
                failed = failed or trial.failed
            print(comparison(name, *trials), flush=True)
            if trials[1].facts:
                print(million(*trials), flush=True)
    sys.exit(failed)


def comparison(dimension, small, large):
    def row(name, expected):
        if name not in small.costs or name not in large.costs:
            return name, "**failed**", "", "", "", expected, ""
        one, ten = small.costs[name], large.costs[name]
        ratio = ten.seconds / one.seconds
        shown = f"**{ratio:.1f}**" if ratio > MOST[expected] else f"{ratio:.1f}"
        times = duration(one.seconds), duration(ten.seconds)
        return name, *times, shown, f"{ten.cpu / one.cpu:.1f}", expected, f"{size(one.memory)}, {size(ten.memory)}"

    header = (dimension.capitalize(), f"{small.count:,}", f"{large.count:,}", "Ratio", "Of CPU time", "Job", "Memory")
    return table(header, (row(*each) for each in (small.expected | large.expected).items()))


def million(small, large):
    """What the larger store takes, and the same for a million objects if it goes on in a straight line."""
    count, facts = large.count, large.facts
    amounts = {
        "Repositories, size of the files": facts["objects"].bytes,
        "Repositories, space on disk": facts["objects"].allocated,
        "Index": facts["index"],
        "Ledger": facts["ledger"],
    }
    if "backup" in facts:
        amounts["Backup, space on disk"] = facts["backup"].allocated
    rows = [(name, size(n), size(n / count), size(n / count * MILLION)) for name, n in amounts.items()]
    inodes = facts["objects"].inodes
    rows.append(("Inodes", f"{inodes:,}", f"{inodes / count:.1f}", f"{inodes / count:.1f} million"))
    for name in ("build the store", "reindex", "verify", "first backup", "unchanged backup"):
        if name in small.costs and name in large.costs:
            seconds, memory = large.costs[name].seconds, large.costs[name].memory
            minutes = seconds / count * MILLION / 60
            rows.append((f"Time: {name}", duration(seconds), f"{count / seconds:,.0f} a second", f"{minutes:.1f} min"))
            each = max(memory - small.costs[name].memory, 0) / (count - small.count)
            rows.append((f"Memory: {name}", size(memory), size(each), size(memory + each * (MILLION - count))))
    return table(("", f"{count:,} objects (measured)", "An object", "A million (extrapolated)"), rows)


if __name__ == "__main__":
    main()
