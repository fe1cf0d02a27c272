"""Runs `tsunami-gateway` in a process forked from one that has done the imports.

That saves a second a command. `tests.rig.command` starts a fresh interpreter instead.
"""

import asyncio
import multiprocessing
import os
import sys
from tempfile import NamedTemporaryFile

import pytest

from gateway.cli import main
from tests import rig

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload([__name__, "gateway.operations.maintenance.doctor", "adapters.email"])


async def command(*arguments, cwd=None, env=None, terminal=None):
    """As `tests.rig.command`. `terminal` is the path of one that takes standard error."""
    with NamedTemporaryFile() as out, NamedTemporaryFile() as err:
        streams = (out.name, terminal or err.name)
        words, environment = list(map(str, arguments)), dict(os.environ) | (env or {})
        process = _FORKS.Process(target=_run, args=(words, cwd, environment, streams), daemon=True)
        await asyncio.to_thread(process.start)
        await asyncio.to_thread(process.join, 120)
        ran = rig.Ran(process.exitcode, out.read().decode(), err.read().decode())
    assert ran.code is not None and "Traceback" not in ran.err, ran.err
    return ran


@pytest.fixture(autouse=True)
def forked_commands(monkeypatch):
    """`rig.run` forks too."""
    monkeypatch.setattr(rig, "command", command)


def _run(arguments, cwd, environment, streams):
    os.chdir(cwd or ".")
    os.environ.clear()
    os.environ.update(environment)
    for number, path in enumerate(streams, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_NOCTTY), number)
    sys.argv[1:] = arguments
    main()
