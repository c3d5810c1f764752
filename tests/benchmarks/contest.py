"""Running tools against each other, and judging the results."""

from dataclasses import dataclass, field
from statistics import median

from .common import duration, tell
from .measuring import Failure, Sample, cleared, copied, require, timed, warm
from .tools import GITREPO


@dataclass
class Result:
    """A line of the table. `met` is None where there is nothing to judge by."""

    work: str
    figure: str
    target: str
    met: bool | None
    samples: dict[str, list[Sample]] = field(default_factory=dict)
    absent: dict[str, str] = field(default_factory=dict)

    def seconds(self, name=GITREPO.name):
        return median(sample.seconds for sample in self.samples[name])

    @property
    def memory(self):
        return max((sample.memory for sample in self.samples.get(GITREPO.name, ())), default=0)


class Contest:
    def __init__(self, folder, options):
        self.folder, self.options = folder, options
        self._firsts = {}

    def scaled(self, number):
        return max(round(number * self.options.scale), 1)

    def scratch(self, name):
        return cleared(self.folder / "runs" / name)

    def race(self, work, attempts, yardstick, limit, *, repeats=None):
        """Run each tool's attempt in turn, several times. gitrepo may take `limit` times as long as `yardstick`."""
        result = Result(work, "", f"≤ {limit:.3g} × {yardstick.name}" if yardstick else "", None)
        judged = (GITREPO, yardstick)
        for _ in range(repeats or self.options.repeats):
            for tool, attempt in attempts.items():
                earlier = result.samples.get(tool.name)
                if tool.name in result.absent or (tool not in judged and self._slow(earlier)):
                    continue
                if tool not in judged and self.options.only_targets:
                    result.absent[tool.name] = "not run"
                elif not tool.available():
                    result.absent[tool.name] = "not installed"
                else:
                    self._attempt(result, tool, attempt)
        require(GITREPO.name not in result.absent, f"gitrepo: {result.absent.get(GITREPO.name)}")
        result.figure = duration(result.seconds())
        if yardstick and yardstick.name in result.absent:
            result.figure += f"; {yardstick.name}: {result.absent[yardstick.name]}"
        elif yardstick:
            ratio = result.seconds() / result.seconds(yardstick.name)
            result.figure += f" = {ratio:.2f} × {duration(result.seconds(yardstick.name))}"
            result.met = ratio <= limit
        return result

    def commit(self, tool, workload):
        """Time a first commit into an empty repository, and keep that for `committed`."""
        self._firsts.pop((tool, workload.folder), None)
        place = self.scratch(f"{workload.folder.name}/{tool.name.replace(' ', '-')}")
        tool.init(place)
        warm(workload.folder)
        sample = timed(*tool.commit(workload.folder, place), cwd=workload.folder)
        require(tool.holds(place, workload), "it did not store the folder")
        self._firsts[tool, workload.folder] = place
        return sample

    def committed(self, tool, workload):
        """A repository with one version of the workload, which must be left as it is."""
        if (tool, workload.folder) not in self._firsts:
            self.commit(tool, workload)
        return self._firsts[tool, workload.folder]

    def copy_of_committed(self, tool, workload):
        return copied(self.committed(tool, workload), self.scratch("copy"))

    def _slow(self, samples):
        return samples and samples[0].seconds > self.options.once_over

    def _attempt(self, result, tool, attempt):
        try:
            sample = attempt()
        except Failure as failure:
            if tool is GITREPO:
                raise
            tell(f"{result.work}: {tool.name} failed: {failure}")
            result.absent[tool.name] = "failed"
        else:
            tell(f"{result.work}: {tool.name} {duration(sample.seconds)}")
            result.samples.setdefault(tool.name, []).append(sample)
