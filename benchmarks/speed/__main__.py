"""Runs the rows named, or all of them, and prints each with its ratios."""

import sys
from contextlib import ExitStack
from pathlib import Path

import uvloop

from benchmarks.speed import load, peers, races, relay
from benchmarks.speed.sink import Sink
from tests.postgres import PostgresServer

# Each row's ratios: a figure, what it is divided by, and the most or least that is aimed at.
ROWS = {
    races.first_mail: [
        ("gateway p50", "Alertmanager p50", "at most 1.5"),
        ("gateway p99", "Alertmanager p99", "at most 2"),
    ],
    races.mails: [("gateway", "Alertmanager", "at most 1")],
    races.slow_mails: [("gateway", "floor", "at most 1.25")],
    races.webhooks: [("gateway", "floor", "at most 1.5")],
    relay.postfix: [("gateway", "smtp-source", "at most 1.1")],
    races.reading: [("pyiem", "gateway", "at least 5")],
    races.feed_polls: [("gateway", "floor", "at least 0.8")],
    load.under_load: [("loaded", "idle", "at most 1.25")],
    load.growth: [("100,000", "10,000", "at most 11")],
    load.subscribers: [("1,000,000", "100,000", "at most 11")],
    load.busy_day: [("1,000", "100", "at most 11")],
    load.long_log: [("full", "empty", "at most 1.1")],
}


def _ticks():
    """The machine's processor time so far: what it has used, and what its host has withheld."""
    user, nice, system, _, _, *interrupts, stolen = map(
        int, Path("/proc/stat").read_text().split()[1:9]
    )
    return user + nice + system + sum(interrupts), stolen


async def main(names, postgres):
    sink = await Sink.start()
    for row, ratios in ROWS.items():
        if names and row.__name__ not in names:
            continue
        print(f"\n{row.__name__}: {row.__doc__}", flush=True)
        before = _ticks()
        figures = await row(sink, postgres)
        used, stolen = (now - then for now, then in zip(_ticks(), before, strict=True))
        figures["% withheld by host"] = 100 * stolen / (used + stolen)
        for name, value in figures.items():
            print(f"  {name:<22}{value:>12,.2f}")
        for above, below, aim in ratios:
            ratio, bound = figures[above] / figures[below], float(aim.split()[-1])
            met = ratio <= bound if "most" in aim else ratio >= bound
            print(f"  {above} / {below} = {ratio:.2f}, {aim}: {'met' if met else 'NOT MET'}")
    await sink.close()


if not peers.ALERTMANAGER:
    sys.exit("error: the benchmark needs Debian's prometheus-alertmanager")
if unknown := set(sys.argv[1:]) - {row.__name__ for row in ROWS}:
    sys.exit(f"error: no row is called {unknown.pop()}; see {__file__}")
print("Times are milliseconds to arrival at the receiver, and medians unless named otherwise.")
with ExitStack() as stack:
    installed = sorted(Path("/usr/lib/postgresql").glob("*/bin"))
    server = stack.enter_context(PostgresServer(installed[-1], durable=True)) if installed else None
    uvloop.run(main(sys.argv[1:], server))
