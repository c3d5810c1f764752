"""What the table and the growth benchmark share: options, a folder to work in, and the form of a report."""

import argparse
import os
import platform
import shutil
import sys
import tempfile
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

from gitrepo_store.util.workers import cores

from .measuring import Failure, cleared, run


def parser(module, description, rows):
    options = argparse.ArgumentParser(f"python -m {module}", description=description)
    options.add_argument("--rows", nargs="+", choices=rows, default=list(rows), help="default: all")
    options.add_argument("--scale", type=float, default=1.0, help="a share of the full size, as 0.05")
    options.add_argument("--work", type=Path, metavar="DIR", help="keep the workloads here, for the next run")
    return options


@contextmanager
def work_folder(options, needed):
    """A folder for the workloads of this scale. Its subfolder `runs` goes at the end, and without --work all of it."""
    with nullcontext(options.work) if options.work else tempfile.TemporaryDirectory(prefix="gitrepo-bench-") as top:
        folder = Path(top).resolve() / f"scale-{options.scale:g}"
        cleared(folder / "runs").mkdir()
        try:
            if (free := shutil.disk_usage(folder).free) < needed:
                sys.exit(f"This needs {size(needed)}, and {top} has {size(free)} free. Use --work, --rows or --scale.")
            yield folder
        finally:
            cleared(folder / "runs")


def tell(message):
    print(message, file=sys.stderr, flush=True)


def machine(folder):
    processor, file_system = platform.machine(), "an unknown file system"
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    with suppress(Failure):
        file_system = run("df", "--output=fstype", folder).split()[-1]
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return (
        f"{cores()} cores ({processor}), {size(memory)} of memory, {file_system}, "
        f"{platform.system()} {platform.release().partition('-')[0]}, Python {platform.python_version()}"
    )


def table(header, rows):
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (header, ["---"] * len(header), *rows))


def duration(seconds):
    return f"{seconds * 1000:.3g} ms" if seconds < 0.1 else f"{seconds:.2f} s" if seconds < 10 else f"{seconds:.1f} s"


def size(count):
    unit, factor = next((u for u in (("GB", 1e9), ("MB", 1e6), ("KB", 1e3)) if count >= 0.9995 * u[1]), ("B", 1))
    return f"{count / factor:.3g} {unit}"
