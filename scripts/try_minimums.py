"""Tests the gateway with the oldest version that pyproject.toml allows of each dependency.

Run `python -m scripts.try_minimums` after changing a minimum, or using something new from a
library. Any arguments go to pytest in place of the usual selection. The packages are installed
in a scratch environment, which is then removed.
"""

import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

TEST_TOOLS = (
    "feedparser",
    "hypothesis",
    "jsonschema",
    "pytest",
    "pytest-asyncio",
    "pytest-timeout",
    "standardwebhooks",
    "trustme",
    "twilio",
)
# Between them, these use every dependency.
TESTS = (
    "tests/acceptance/test_daemon.py",
    "tests/adapters/test_apprise.py",
    "tests/adapters/test_email.py",
    "tests/adapters/test_nwws_oi.py",
    "tests/adapters/test_proxies.py",
    "tests/adapters/test_sms.py",
    "tests/adapters/test_telephone.py",
    "tests/adapters/test_webhook.py",
    "tests/adapters/test_wis2.py",
    "tests/cap/test_signing.py",
    "tests/cli",
    "tests/config/test_workbooks.py",
    "tests/drills/test_schedule.py",
    "tests/geo/test_importing.py",
    "tests/admin/test_api.py",
    "tests/intake/test_spool.py",
    "tests/site/test_feeds.py",
    "tests/store/test_database.py",
    "tests/web/test_bodies.py",
    "tests/web/test_limits.py",
)


def oldest_requirements() -> list[str]:
    """Pin each dependency to its minimum, including those of every extra but `dev`."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    requirements = list(project["dependencies"])
    for extra, more in project["optional-dependencies"].items():
        if extra != "dev":
            requirements += more
    return [requirement.replace(">=", "==", 1) for requirement in requirements]


def main(pytest_arguments: list[str]) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        venv.create(scratch, with_pip=True)
        python = Path(scratch, "bin", "python")
        install = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        if subprocess.call([*install, "--editable", ROOT, *oldest_requirements(), *TEST_TOOLS]):
            return 1
        # This test tool asks for newer libraries than the gateway does, but works without them.
        if subprocess.call([*install, "--no-deps", "capvalidator>=0.1.0.dev4"]):
            return 1
        return subprocess.call(
            [python, "-m", "pytest", "-q", *(pytest_arguments or TESTS)], cwd=ROOT
        )


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
