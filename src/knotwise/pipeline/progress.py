"""How far a run is, and how long it will still take."""

import time
from collections.abc import Callable, Hashable, Iterable, Mapping
from pathlib import Path

from knotwise.pipeline.checkpoints import forecast
from knotwise.pipeline.replication.verdicts import counts, faults, read_verdicts

_LEAST_SECONDS = 0.4  # This is added to the estimate of each job, since none takes less.
_PRIOR_SECONDS = 30.0  # The estimates count as right over so much work, until finished jobs show otherwise.
_LEAST_LEFT = 0.1  # A running job is taken to have at least this share of its estimate left.


def duration(seconds: float) -> str:
    """A time in words, such as "45 s", "12 min" or "2 h 05 min"."""
    minutes = round(seconds / 60)
    if minutes > 99:
        return f"{minutes // 60} h {minutes % 60:02} min"
    return f"{minutes} min" if seconds >= 90 else f"{seconds:.0f} s"


class Progress:
    """The state of a run, which prints as its progress line.

    `estimates` has the seconds of each job. They are scaled by the pace, which is the time that finished jobs have
    taken over the time that was expected of them.
    """

    def __init__(
        self, estimates: Mapping[Hashable, float], cores: int, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._open = {job: seconds + _LEAST_SECONDS for job, seconds in estimates.items()}
        self._count, self._cores, self._clock, self._began = len(estimates), cores, clock, clock()
        self._running: dict[Hashable, tuple[float, str | None]] = {}  # Each job has its start and its log.
        self._failed: set[Hashable] = set()
        self._taken = self._expected = _PRIOR_SECONDS

    def start(self, job: Hashable, log: str | None = None) -> None:
        if job in self._open:
            self._running[job] = self._clock(), log

    def finish(self, job: Hashable, failed: bool = False) -> None:
        """Note that a job has ended. Only one that has succeeded counts towards the pace."""
        now, estimate = self._clock(), self._open.pop(job, 0.0)
        started, _ = self._running.pop(job, (now, None))
        if failed:
            self._failed.add(job)
        else:
            self._failed.discard(job)
            self._taken, self._expected = self._taken + now - started, self._expected + estimate

    def seconds_left(self) -> float:
        """The remaining work spread over the cores, or the rest of the longest job if that is more.

        A long solve logs a forecast, which is better than its estimate, and which also shows the pace before it ends.
        """
        now = self._clock()
        spent = {job: now - started for job, (started, _) in self._running.items()}
        known = {job: left for job, (_, log) in self._running.items() if log and (left := forecast(log)) is not None}
        taken = self._taken + sum(spent[job] + seconds for job, seconds in known.items())
        pace = taken / (self._expected + sum(self._open[job] for job in known))
        rests = [
            known.get(job, max(pace * estimate - spent.get(job, 0.0), _LEAST_LEFT * pace * estimate))
            for job, estimate in self._open.items()
        ]
        return max([sum(rests) / self._cores, *rests])

    def __str__(self) -> str:
        done, failed = self._count - len(self._open) - len(self._failed), len(self._failed)
        times = f"{duration(self._clock() - self._began)} gone, about {duration(self.seconds_left())} left"
        failures = f", {failed} failed" if failed else ""
        return f"{done} of {self._count} jobs done{failures}; {times}"


def closing_words(outputs: Iterable[str]) -> str:
    """The message at the end of a run, which says where these outputs are and counts the verdicts."""
    paths, lines = sorted(map(Path, outputs)), []
    for suffix, what, folder in [(".png", "figure", "figures"), (".tex", "table", "results")]:
        made = [path for path in paths if path.suffix == suffix and path.stem != "replication"]
        if len(made) == 1:
            lines.append(f"Made the {what} {made[0].with_suffix('.html' if what == 'table' else suffix).absolute()}")
        elif made:
            lines.append(f"Made {len(made)} {what}s in {Path(folder).absolute()}")
    for path in (path for path in paths if path.name in ("reproduction.csv", "claims.csv")):
        if rows := read_verdicts(path):
            lines += [f"{path}: {counts(rows)}", *(f"  not accounted for: {line}" for line in faults(rows))]
    lines += [f"The article is {path.absolute()}" for path in paths if path.name == "replication.html"]
    return "\n".join(lines or ["Done."])
