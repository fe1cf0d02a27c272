"""Starts a node's daemon again and again, without importing it each time.

The imports take seconds, which would be most of a run. Each line on standard input forks a daemon;
the answers are its process id and, once it has ended, its exit code.
"""

import os
import sys
import threading
import time
from pathlib import Path

import gateway.store.postgres  # noqa: F401
from gateway.config.load import load_setup
from gateway.runtime import daemon


def main(configuration: Path, log: Path) -> None:
    # Under libfaketime 0.9.10, Python's own sleep fails with EINVAL.
    time.sleep = threading.Event().wait  # type: ignore[assignment]
    load_setup(configuration)  # which imports the adapters
    for _ in sys.stdin:
        with log.open("a") as output:
            if (pid := os.fork()) == 0:
                os.dup2(output.fileno(), 1)
                os.dup2(output.fileno(), 2)
                daemon.run(configuration)
                return
        print(pid, flush=True)
        print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), flush=True)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
