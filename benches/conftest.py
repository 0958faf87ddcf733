"""Times us against rivals in one run, and prints one table of ratios."""

import pytest
from workloads import QUICK

ROWS = []


class AtLeast(float):
    """Seconds after which a rival was stopped."""


@pytest.fixture
def race(benchmark):
    """`ours` is timed here, at its best. Each rival returns its own best time in seconds.

    `rivals` maps names to rivals, of which the fastest is reported. `also` lists more rows for the
    same timing, each as (rivals, target). A rival may return `race.at_least(seconds)`.
    """

    def run(job, workload, ours, rivals, target, note="", also=(), rounds=3):
        benchmark.pedantic(ours, rounds=min(rounds, 2) if QUICK and rounds <= 3 else rounds)
        run.seconds = benchmark.stats.stats.min
        for field, goal in [(rivals, target), *also]:
            times = {name: rival() for name, rival in field.items()}
            name = min(times, key=times.get)
            assert times[name] < float("inf"), "every rival broke down"
            ROWS.append((job, workload, run.seconds, name, times[name], goal, note))

    run.at_least = AtLeast
    return run


@pytest.fixture
def report():
    """Adds a line below the table, for a figure that is not a race."""
    return lambda line: ROWS.append(line)


def _duration(seconds):
    return f"{seconds * 1e3:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"


def _cells(job, workload, ours, rival, theirs, target, note):
    more, ratio = "> " * isinstance(theirs, AtLeast), theirs / ours
    verdict = f"{target:.3g}×" + ("" if ratio >= target else " MISSED")
    shown = f"{more}{ratio:,.0f}×" if ratio >= 10 else f"{more}{ratio:.2f}×"
    return job, workload, _duration(ours), rival, more + _duration(theirs), shown, verdict, note


def pytest_terminal_summary(terminalreporter):
    header = ("Job", "Workload", "mmc_fast", "Rival", "Its time", "Ratio", "Target", "Note")
    table = [header, *(_cells(*row) for row in ROWS if isinstance(row, tuple))]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    table.insert(1, ["-" * width for width in widths])
    terminalreporter.section("ratios")
    for cells in table:
        terminalreporter.line(f"| {' | '.join(map(str.ljust, cells, widths))} |")
    for line in ROWS:
        if isinstance(line, str):
            terminalreporter.line(line)
