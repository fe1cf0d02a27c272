"""python -m benchmarks.faults: prints a report, and exits with 1 if a promise was broken."""

import argparse
import sys
from functools import partial
from pathlib import Path

import uvloop

from benchmarks.faults.receivers import Receivers
from benchmarks.faults.run import run


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.faults")
    parser.add_argument("--store", choices=["sqlite", "postgres"], default="sqlite")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--kills", type=int, default=10)
    parser.add_argument("--deliveries", type=int, default=5000, help="at least so many")
    parser.add_argument("--addresses", type=int, default=150, help="for mail, and for webhooks")
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the nodes' logs")
    options = parser.parse_args()
    programs = None
    if options.store == "postgres":
        programs = max(Path("/usr/lib/postgresql").glob("*/bin"), default=None)
        if programs is None:
            parser.error("--store postgres needs Debian's package postgresql")
    report = uvloop.run(
        run(
            Receivers(options.addresses),
            programs,
            seed=options.seed,
            kills=options.kills,
            deliveries=options.deliveries,
            keep=options.keep and options.keep.resolve(),
            progress=partial(print, file=sys.stderr),
        )
    )
    print(*report.lines(), sep="\n")
    return int(bool(report.slow_takeovers) or any(report.verdict.failures.values()))


if __name__ == "__main__":
    sys.exit(main())
