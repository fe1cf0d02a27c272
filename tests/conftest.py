"""Fixtures for the whole suite, and the rule that CI allows no skips."""

import os
import shutil
from pathlib import Path

import pytest
import structlog

from tests.forked import forked_commands  # noqa: F401
from tests.postgres import PostgresServer
from tests.rig import Rig

# Plain and quick, for the daemons that run inside the test process.
structlog.configure(
    processors=[structlog.processors.format_exc_info, structlog.processors.KeyValueRenderer()]
)

# The tests talk only to loopback, and those about proxies name their own.
for _name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy"):
    os.environ.pop(_name, None)
    os.environ.pop(_name.upper(), None)

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real bulletins and schemas that may lie beside the checkout."""
    if not (SHARED / "bulletins").is_dir():
        pytest.skip("needs the real bulletins and schemas in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def program():
    """Finds an installed program, or skips the test."""

    def find(name):
        postgres = sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin")), reverse=True)
        path = os.pathsep.join([os.environ["PATH"], "/usr/sbin", *postgres])
        return shutil.which(name, path=path) or pytest.skip(f"needs the program {name}")

    return find


def pytest_addoption(parser):
    parser.addoption("--postgres", action="store_true", help="Run every gateway on PostgreSQL.")


def pytest_generate_tests(metafunc):
    if metafunc.definition.get_closest_marker("both_stores") and "store" in metafunc.fixturenames:
        metafunc.parametrize("store", ["sqlite", "postgres"], indirect=True)


def pytest_itemcollected(item):
    if "shared" in item.fixturenames:
        item.add_marker("corpus")


@pytest.fixture(scope="session")
def postgres(program):
    with PostgresServer(Path(program("initdb")).resolve().parent) as server:
        yield server


@pytest.fixture
def store(request):
    """The URL of an empty PostgreSQL database, or None for SQLite."""
    usual = "postgres" if request.config.getoption("--postgres") else "sqlite"
    if getattr(request, "param", usual) == "postgres":
        return request.getfixturevalue("postgres").new_database()
    return None


@pytest.fixture
async def rig(tmp_path, store):
    """A configured gateway with its receivers listening. The test starts the daemon."""
    async with Rig(tmp_path, store) as made:
        yield made


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("FORBID_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"skips are forbidden: {report.longrepr}"
    return report
