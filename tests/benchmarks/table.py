"""What a benchmark reports, and how it is printed."""

from dataclasses import dataclass

from tests.benchmarks.measuring import Run

_MOST_GROWTH = 12


@dataclass(frozen=True)
class Row:
    """Ours beside a peer. The target is to be `faster` times as fast, or to take at most `slower` times as long."""

    HEADINGS = ("work", "beside", "ours", "theirs", "ratio", "target", "peak MB, ours / theirs", "met")

    work: str
    beside: str
    ours: Run
    theirs: Run
    faster: float | None = None
    slower: float | None = None
    megabytes: float | None = None

    def cells(self):
        speed = self.theirs.seconds / self.ours.seconds
        if self.faster:
            ratio, target, met = f"{figure(speed)}× faster", f"{self.faster:g}×", speed >= self.faster
        else:
            ratio, target, met = f"{figure(1 / speed)}× its time", f"≤ {self.slower:g}×", 1 / speed <= self.slower
        if self.megabytes:
            target, met = f"{target}, {self.megabytes:g} MB", met and self.ours.megabytes < self.megabytes
        times = (duration(run.seconds) for run in (self.ours, self.theirs))
        memory = f"{self.ours.megabytes:.0f} / {self.theirs.megabytes:.0f}"
        return self.work, self.beside, *times, ratio, target, memory, _verdict(met)


@dataclass(frozen=True)
class Growth:
    """The same work on 100,000 events and on 1,000,000."""

    HEADINGS = ("work", "100,000 events", "1,000,000 events", "time grows", "memory grows", "target", "met")

    work: str
    small: Run
    large: Run
    megabytes: float | None = None

    def cells(self):
        growth = self.large.seconds / self.small.seconds, self.large.megabytes / self.small.megabytes
        target, met = f"≤ {_MOST_GROWTH}×", max(growth) <= _MOST_GROWTH
        if self.megabytes:
            target, met = f"{target}, {self.megabytes:g} MB", met and self.large.megabytes < self.megabytes
        sizes = (f"{duration(run.seconds)}, {run.megabytes:.0f} MB" for run in (self.small, self.large))
        return self.work, *sizes, *(f"{each:.1f}×" for each in growth), target, _verdict(met)


def markdown(rows):
    """A table for each kind of row."""
    tables = []
    for kind in (Row, Growth):
        if body := [row.cells() for row in rows if isinstance(row, kind)]:
            tables.append("\n".join(map(line, [kind.HEADINGS, ["---"] * len(kind.HEADINGS), *body])))
    return "\n\n".join(tables)


def line(cells):
    return f"| {' | '.join(cells)} |"


def figure(value):
    """Two or three significant digits, which is all that a timing has."""
    return f"{value:,.0f}" if value >= 9.95 else f"{value:.1f}" if value >= 1.95 else f"{value:.2f}"


def duration(seconds):
    return f"{figure(seconds)} s" if seconds >= 1 else f"{figure(seconds * 1000)} ms"


def _verdict(met):
    return "yes" if met else "**no**"
