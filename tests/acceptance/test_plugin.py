"""The page on writing an adapter, followed to the letter."""

import asyncio
import re
import sys
from pathlib import Path
from subprocess import run

from tests.samples import alert

PAGE = (Path(__file__).parents[2] / "docs/how-to/writing-an-adapter.md").read_text()
ADAPTER, CONTRACT_TESTS = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
(PROJECT,) = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)


async def test_an_adapter_installed_from_outside_delivers(rig, tmp_path):
    project, site = tmp_path / "pager", tmp_path / "site"
    project.mkdir()
    (project / "pager.py").write_text(ADAPTER)
    (project / "pyproject.toml").write_text(PROJECT)
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-index", "--no-build-isolation"]
    run([*pip, "--target", site, project], check=True)
    pages = []

    async def terminal(reader, writer):
        pages.append((await reader.readline()).decode())
        writer.write(b"OK\n" if pages[-1].startswith("1234") else b"UNKNOWN\n")
        writer.close()

    async with await asyncio.start_server(terminal, "127.0.0.1", 0) as server:
        port = server.sockets[0].getsockname()[1]
        rig.configure(
            f'[channels.pagers]\nadapter = "pager"\nhost = "127.0.0.1"\nport = {port}',
            routes='[[routes]]\nchannels = ["pagers"]\nlists = ["focal"]\n',
            contacts="name,pager\nDesk,1234\nOld desk,9999\n",
        )
        await rig.spawn(env={"PYTHONPATH": ":".join([str(site), *sys.path])})
        await rig.submit(alert())
        assert [entry.state for entry in await rig.settled()] == ["delivered", "failed"]
    assert "1234 Tsunami Warning: Oregon\n" in pages


def test_the_contract_tests_run_from_outside(tmp_path):
    (tmp_path / "test_outside.py").write_text(CONTRACT_TESTS)
    ran = run([sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout
