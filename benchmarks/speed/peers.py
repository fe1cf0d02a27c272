"""What the gateway is compared with. Each gives a function that sends one bulletin to everyone."""

import asyncio
import json
import shutil
import sys
import tempfile
from contextlib import asynccontextmanager, suppress
from itertools import count
from pathlib import Path

import aiohttp
import aiosmtplib
import apprise

from tests.rig import free_port, until

CONNECTIONS = 32
ALERTMANAGER = shutil.which("prometheus-alertmanager") or shutil.which("alertmanager")
_BODY = "{{ .CommonAnnotations.text }}"


@asynccontextmanager
async def alertmanager(sink, *, mailboxes=(), urls=()):
    mails = [
        {"to": to, "html": "", "text": f"{_BODY}\nhttp://127.0.0.1/ack/{number}"}
        for number, to in enumerate(mailboxes)
    ]
    hooks = [{"url": url, "send_resolved": False} for url in urls]
    relay = {"smarthost": f"127.0.0.1:{sink.smtp}", "from": "a@example.org", "require_tls": False}
    config = {
        "global": {f"smtp_{key}": value for key, value in relay.items()},
        "route": {"receiver": "all", "group_by": ["..."], "group_wait": "0s"},
        "receivers": [{"name": "all", "email_configs": mails, "webhook_configs": hooks}],
    }
    address, serial = f"127.0.0.1:{free_port()}", count()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "config.yml").write_text(json.dumps(config))
        process = await asyncio.create_subprocess_exec(
            *(ALERTMANAGER, f"--config.file={folder}/config.yml", f"--storage.path={folder}"),
            *(f"--web.listen-address={address}", "--cluster.listen-address=", "--log.level=error"),
        )
        try:
            async with aiohttp.ClientSession(f"http://{address}") as session:

                async def ready():
                    with suppress(aiohttp.ClientError):
                        return (await session.get("/-/ready")).ok

                async def send(text):
                    alert = {
                        "labels": {"alertname": f"n{next(serial)}"},
                        "annotations": {"text": text},
                    }
                    await session.post("/api/v2/alerts", json=[alert], raise_for_status=True)

                await until(ready, 120)
                yield send
        finally:
            process.kill()
            await process.wait()


@asynccontextmanager
async def bare_smtp(sink, mailboxes):
    """The floor: connections already open, nothing stored, nothing logged."""
    clients = [aiosmtplib.SMTP(hostname="127.0.0.1", port=sink.smtp) for _ in range(CONNECTIONS)]
    await asyncio.gather(*(client.connect() for client in clients))

    async def send(text):
        waiting, body = iter(mailboxes), text.replace("\n", "\r\n")

        async def work(client):
            for to in waiting:
                mail = f"To: {to}\r\nSubject: Warning\r\n\r\n{body}http://127.0.0.1/ack/{to}\r\n"
                await client.sendmail("a@example.org", [to], mail.encode())

        await asyncio.gather(*map(work, clients))

    yield send
    for client in clients:
        client.close()


@asynccontextmanager
async def bare_durable(sink):
    port, program = free_port(), Path(__file__).with_name("durable.py")
    with tempfile.TemporaryDirectory() as folder:
        line = (sys.executable, "-u", program, str(port), str(sink.smtp), f"{folder}/store.db")
        process = await asyncio.create_subprocess_exec(*line, stdout=asyncio.subprocess.PIPE)
        try:
            await process.stdout.readline()
            async with aiohttp.ClientSession(f"http://127.0.0.1:{port}") as session:
                yield lambda text: session.post("/", data=text, raise_for_status=True)
        finally:
            process.kill()
            await process.wait()


@asynccontextmanager
async def bare_http(urls):
    async with aiohttp.ClientSession() as session:

        async def send(text):
            waiting, body = iter(urls), json.dumps({"text": text}).encode()

            async def work():
                for url in waiting:
                    async with session.post(url, data=body) as response:
                        await response.read()

            await asyncio.gather(*(work() for _ in range(CONNECTIONS)))

        yield send


@asynccontextmanager
async def apprise_to(urls):
    """As a library, with its own throttling off."""
    notifier = apprise.Apprise(urls)
    for service in notifier:
        service.request_rate_per_sec = 0
    yield lambda text: asyncio.to_thread(notifier.notify, body=text, title="Warning")
