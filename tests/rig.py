"""A gateway to test: its folder, its mock receivers, and the daemon in or out of this process."""

import asyncio
import inspect
import json
import os
import random
import signal
import socket
import sys
import time
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from textwrap import dedent
from types import SimpleNamespace

import aiohttp

from gateway.config.database import reading
from gateway.config.salvage import salvage_tables
from gateway.mocks import GtsReceiver, SmtpReceiver
from gateway.runtime import daemon
from gateway.runtime.duties import Duties
from gateway.runtime.site import SiteServer
from gateway.store import alarms, log

TOKEN = "a-token-for-tests"
CONTACTS = "name,email\nWarning point,point@example.org\nCoast guard,guard@example.org\n"
ROUTES = """
[[routes]]
statuses = ["actual", "test", "exercise"]
channels = ["mail", "gts", "news", "alerts"]
lists = ["focal"]
"""


def free_port():
    """From below the range that the kernel hands out, so no outgoing connection takes it."""
    while True:
        port = random.SystemRandom().randrange(12000, 32000)
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port


def sms_table(port):
    """The channel `sms`, which sends to the mock of Twilio on this port."""
    return f"""
[channels.sms]
adapter = "sms"
[channels.sms.twilio]
base_url = "http://127.0.0.1:{port}"
account_sid = "ACmock"
auth_token = "mock-token"
sender = "+18085550199"
per_second = 500
"""


async def until(condition, seconds=20):
    """The first true value of a condition, plain or async."""
    deadline = time.monotonic() + seconds
    while True:
        value = condition()
        if value := await value if inspect.isawaitable(value) else value:
            return value
        assert time.monotonic() < deadline, f"not within {seconds} s"
        await asyncio.sleep(0.02)


def children_of(pid):
    files = Path(f"/proc/{pid}/task").glob("*/children")
    return [int(child) for file in files for child in file.read_text().split()]


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def lines(self):
        return [json.loads(line) for line in self.out.splitlines()]


async def command(*arguments, cwd=None, env=None):
    """Run `tsunami-gateway` as a user does."""
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "gateway", *map(str, arguments)),
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.PIPE,
        cwd=cwd,
        env=os.environ | (env or {}),
    )
    out, err = await process.communicate()
    assert b"Traceback" not in err, err.decode()
    return Ran(process.returncode, out.decode(), err.decode())


class Rig:
    def __init__(self, folder, database=None):
        self.database = database
        self.folder = folder
        self.path = folder / "gateway.toml"
        self.spool = folder / "spool"
        self.smtp, self.gts = SmtpReceiver(), GtsReceiver()
        self.public, self.admin = (f"http://127.0.0.1:{free_port()}" for _ in range(2))
        self.gateway = self.site = self.process = None
        self._daemon = AsyncExitStack()

    async def __aenter__(self):
        await self.smtp.start()
        await self.gts.start()
        self.http = aiohttp.ClientSession()
        self.configure()
        return self

    async def __aexit__(self, *_):
        await self.stop()
        await asyncio.gather(self.http.close(), self.smtp.close(), self.gts.close())

    def configure(self, more="", *, routes=ROUTES, contacts=CONTACTS, **keys):
        """`more` is added tables. `gateway`, `http`, `intake` and `mail` add keys to theirs."""
        (self.folder / "focal.csv").write_text(contacts)
        self.path.write_text(
            dedent(f"""
            [gateway]
            drain_seconds = 0.2
            {f'database = "{self.database}"' if self.database else ""}
            {keys.get("gateway", "")}
            [http]
            public = "{self.public.removeprefix("http://")}"
            admin = "{self.admin.removeprefix("http://")}"
            token = "{TOKEN}"
            {keys.get("http", "")}
            [intake]
            spool = "spool"
            {keys.get("intake", "")}
            [channels.mail]
            adapter = "email"
            host = "127.0.0.1"
            port = {self.smtp.port}
            tls = "none"
            sender = "alerts@example.org"
            {keys.get("mail", "")}
            [channels.gts]
            adapter = "gts"
            host = "127.0.0.1"
            port = {self.gts.port}
            [channels.news]
            adapter = "feed"
            [channels.alerts]
            adapter = "cap"
            [lists.focal]
            file = "focal.csv"
            """)
            + dedent(routes)
            + dedent(more)
        )

    async def start(self):
        """In this process, where `self.gateway` and `self.site` can be reached.

        The site is joined to the daemon as usual, but saves the second that a process takes.
        """
        self.gateway = await self._daemon.enter_async_context(
            daemon.running(self.path, launch=self._launch_site)
        )
        await self.gateway.site.ready()
        return self

    @asynccontextmanager
    async def _launch_site(self, link, listeners):
        self.site = SiteServer(listeners)
        task = asyncio.create_task(self.site.serve(link))
        try:
            yield SimpleNamespace(returncode=0, kill=task.cancel)
        finally:
            await asyncio.wait([task])
            for listener in listeners:
                listener.close()

    async def spawn(self, *flags, prefix=(), env=None):
        """As a process of its own, with its site process."""
        with (self.folder / "daemon.log").open("w") as output:
            self.process = await asyncio.create_subprocess_exec(
                *(*prefix, sys.executable, "-m", "gateway", "run", "--config", self.path, *flags),
                stdout=output,
                stderr=output,
                env=os.environ | (env or {}),
            )
        await until(lambda: self.logged("ready") or self.process.returncode is not None, 60)
        assert self.process.returncode is None, (self.folder / "daemon.log").read_text()
        return self

    async def site_started(self):
        """The site process runs at a low priority, so beside other tests it may start late."""
        await until(lambda: any(line.get("process") for line in self.logged("listening")), 90)
        await until(lambda: not self.alarms("site"))

    async def stop(self, how=signal.SIGKILL):
        await self._daemon.aclose()
        if self.process and self.process.returncode is None:
            self.process.send_signal(how)
            await self.process.wait()

    @property
    def duties(self):
        """For a test to run at a time of its own choosing."""
        return Duties(self.gateway)

    def logged(self, event):
        lines = (self.folder / "daemon.log").read_text().split("\n")[:-1]
        return [
            e for line in lines if line[:1] == "{" and (e := json.loads(line))["event"] == event
        ]

    async def call(self, method, path, **options):
        """Status and body from the admin listener."""
        headers = {"Authorization": f"Bearer {TOKEN}"} | options.pop("headers", {})
        async with self.http.request(method, self.admin + path, headers=headers, **options) as r:
            return r.status, await (r.json() if "json" in r.content_type else r.text())

    async def post(self, text):
        return await self.call("POST", "/api/products", data=text)

    async def submit(self, text):
        """The id of a bulletin that must be accepted."""
        status, answer = await self.post(text)
        assert (status, answer.get("state")) == (202, "accepted"), answer
        return answer["id"]

    async def act(self, action, **arguments):
        status, answer = await self.call("POST", f"/api/actions/{action}", json=arguments)
        assert status == 200, answer
        return answer["message"]

    async def get(self, path, **headers):
        """A response of the public listener, with its `body` read."""
        url = path if path.startswith("http") else self.public + path
        async with self.http.get(url, headers=headers) as response:
            response.body = await response.read()
            return response

    async def run(self, *arguments):
        return await command(*arguments, "--config", self.path)

    def query(self, function, *arguments):
        with reading(salvage_tables(self.path, "gateway")[0].gateway) as tx:
            return function(tx, *arguments)

    def deliveries(self, **wanted):
        return self.query(lambda tx: list(log.every(tx, log.Search(**wanted))))

    def alarms(self, kind=None):
        return [alarm for alarm in self.query(alarms.open_alarms) if kind in (None, alarm.kind)]

    async def settled(self, seconds=60, **wanted):
        """The deliveries, once there are some and none is queued or still to be."""

        def finished():
            if self.query(lambda tx: tx.rows("SELECT 1 FROM fanouts")):
                return None
            found = self.deliveries(**wanted)
            return all(entry.state != "queued" for entry in found) and found

        return await until(finished, seconds)
