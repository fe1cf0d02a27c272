"""Runs a test in a network namespace that has only loopback.

Some programs, such as baresip and Kannel, listen on every address and cannot be told not to.
In the namespace nobody else can reach them, and they can reach nobody.

    @loopback_only
    async def test_a_call(rig, program): ...

Put the decorator above any others. The test, its fixtures and all that they start then run
in a second pytest, which takes a few seconds to start. So prefer one long test to many short
ones. `@pytest.mark.parametrize` below the decorator runs all of its cases in that one pytest.
"""

import fcntl
import os
import shutil
import signal
import socket
import struct
import subprocess
import sys
from contextlib import suppress

import pytest

_INSIDE = "TESTS_IN_NAMESPACE"
_SIOCSIFFLAGS, _IFF_UP = 0x8914, 1


def loopback_only(test):
    """Decorates a test function. It is skipped where namespaces are not allowed."""
    if os.environ.get(_INSIDE):
        return test

    def outside(request, tmp_path):
        arguments = [request.node.nodeid, "-q", "-p", "no:cacheprovider"]
        arguments += ["--basetemp", tmp_path / "inside"]
        output = tmp_path / "pytest.log"
        code = _run([*_unshare(), sys.executable, "-m", __spec__.name, *arguments], request, output)
        report = output.read_text(errors="replace")
        if code:
            pytest.fail(report, pytrace=False)
        if skips := [line for line in report.splitlines() if line.startswith("SKIPPED")]:
            pytest.skip(skips[0].partition(": ")[2])

    outside.__doc__ = test.__doc__
    return outside


def _unshare():
    """The words that start a command in a new namespace."""
    words = ["unshare", "--net"]
    if not shutil.which("unshare"):
        pytest.skip("needs the program unshare")
    if os.geteuid():
        words.append("--map-root-user")
    tried = subprocess.run([*words, "true"], capture_output=True, text=True)
    if tried.returncode:
        pytest.skip(f"needs a network namespace: {tried.stderr.strip()}")
    return words


def _run(command, request, output):
    """The exit code. Whatever the command started is killed too, even after a timeout."""
    environment = {name: value for name, value in os.environ.items() if "XDIST" not in name}
    with output.open("w") as log:
        process = subprocess.Popen(
            command,
            cwd=request.config.rootpath,
            env=environment | {_INSIDE: "1"},
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    try:
        return process.wait()
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


if __name__ == "__main__":
    # In a new namespace even loopback is down.
    with socket.socket() as handle:
        fcntl.ioctl(handle, _SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", _IFF_UP))
    sys.exit(pytest.main(sys.argv[1:]))
