"""The real daemon in a temporary folder, and a bulletin to give it."""

import asyncio
import json
import os
import re
import sqlite3
import sys
import tempfile
from contextlib import asynccontextmanager, closing
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

import aiohttp

from gateway.demo.event import exercise_bulletins
from tests.rig import children_of, free_port, until

TOKEN = "a-token-for-benchmarks"
_serial = count(1)
_ADVICE = (
    " * Waves can keep coming for many hours, and the first may not be\n"
    "   the largest. Stay away until local officials say it is safe.\n"
)


def warning(wmo_id="WEPA41"):
    """An actual warning of about 2 KB, the size of a real first message. No two are duplicates."""
    text = exercise_bulletins(datetime.now(UTC))[1].replace("WEPA41", wmo_id)
    text = re.sub(r"\.*EXERCISE\.\.\.(?=Tsu)|\.\.\.EXERCISE(?=\n)|EXERCISE\.\.\.", "", text)
    text = re.sub(
        r"This is an exercise.*", f"Reference {next(_serial)}.", text.replace("/T.", "/O.")
    )
    return text.replace("ground now.\n", "ground now.\n" + _ADVICE * 7)


@dataclass
class Daemon:
    folder: Path
    public: str
    admin: str
    process: asyncio.subprocess.Process
    session: aiohttp.ClientSession

    async def post(self, text):
        async with self.session.post(f"{self.admin}/api/products", data=text) as response:
            assert response.status == 202, await response.text()

    async def idle(self, every=0.02):
        async def nothing_queued():
            await asyncio.sleep(every)
            async with self.session.get(f"{self.admin}/api/status") as response:
                return not any(each["queued"] for each in (await response.json())["channels"])

        await until(nothing_queued, 300)

    def logged(self, channel):
        """The log's lines about a channel's deliveries."""
        lines = map(json.loads, (self.folder / "log").read_text().split("\n")[:-1])
        return [
            line for line in lines if (line["event"], line.get("channel")) == ("delivery", channel)
        ]

    def last_hand_over(self):
        with self.store() as store:
            sql = "SELECT MAX(handed_over) FROM deliveries WHERE channel = 'mail'"
            return store.execute(sql).fetchone()[0]

    def store(self):
        return closing(sqlite3.connect(self.folder / "state/gateway.db"))

    @property
    def pids(self):
        """The daemon's and its site process's."""
        return [self.process.pid, *children_of(self.process.pid)]

    def megabytes(self, field="Pss"):
        """Of both processes. `Pss` counts what they share once, and `VmHWM` adds their peaks."""
        name = "smaps_rollup" if field == "Pss" else "status"
        texts = (Path(f"/proc/{pid}/{name}").read_text() for pid in self.pids)
        return sum(int(re.search(rf"{field}:\s+(\d+)", text)[1]) for text in texts) / 1024

    def processor_seconds(self):
        """For each process."""
        stats = (Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2] for pid in self.pids)
        return [sum(map(int, each.split()[11:13])) / os.sysconf("SC_CLK_TCK") for each in stats]


@asynccontextmanager
async def gateway(tables, lists, *, database=None):
    """`lists` maps each CSV file's name to its lines. The log goes to a file."""
    with tempfile.TemporaryDirectory(prefix="tsunami-gateway-benchmark-") as name:
        folder, public, admin = Path(name), *(f"127.0.0.1:{free_port()}" for _ in range(2))
        for file, lines in lists.items():
            (folder / file).write_text("\n".join(lines))
        store = f'[gateway]\ndatabase = "{database}"\n' if database else ""
        http = f'[http]\npublic = "{public}"\nadmin = "{admin}"\ntoken = "{TOKEN}"\n'
        (folder / "gateway.toml").write_text(store + http + tables)
        with (folder / "log").open("w") as log:
            line = (sys.executable, "-m", "gateway", "run", "--config", folder / "gateway.toml")
            process = await asyncio.create_subprocess_exec(*line, stdout=log)
        try:
            await until(
                lambda: '"ready"' in (folder / "log").read_text() or process.returncode, 120
            )
            headers = {"Authorization": f"Bearer {TOKEN}"}
            async with aiohttp.ClientSession(headers=headers) as session:
                yield Daemon(folder, f"http://{public}", f"http://{admin}", process, session)
        finally:
            process.kill()
            await process.wait()
