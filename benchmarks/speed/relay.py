"""The gateway against Postfix's own load generator, both sending into a real Postfix."""

import asyncio
import shutil
import time
from statistics import median

from benchmarks.daemon import gateway, warning
from benchmarks.speed.peers import CONNECTIONS
from benchmarks.speed.races import mail_tables, mailboxes
from tests.mail_servers import ACCOUNT, Postfix
from tests.rig import until

_MAILS = 1000


def _program(name):
    return shutil.which(name, path="/usr/sbin:/usr/bin")


async def postfix(_sink, _postgres):
    """1,000 mails into real Postfix"""
    relay = Postfix(_program)
    await relay.start()
    try:
        lists = {"primary.csv": ["email", *mailboxes(_MAILS)]}
        async with gateway(mail_tables(relay.port), lists) as daemon:
            times = {"gateway": [], "smtp-source": []}
            for _ in range(8):
                times["gateway"].append(await _through_gateway(daemon))
                size = await _emptied(relay)
                times["smtp-source"].append(await _through_smtp_source(relay, size))
                await _emptied(relay)
    finally:
        relay.stop()
    return {name: median(each[1:]) for name, each in times.items()}


async def _through_gateway(daemon):
    """Until Postfix took the last mail, by the gateway's log, which is not read meanwhile."""
    text, before, began = warning(), len(daemon.logged("mail")), time.time()
    await daemon.post(text)
    await daemon.idle(every=0.5)
    lines = await until(lambda: len(found := daemon.logged("mail")[before:]) == _MAILS and found)
    assert {line["state"] for line in lines} == {"sent"}
    return 1000 * (daemon.last_hand_over() - began)


async def _through_smtp_source(relay, size):
    began = time.monotonic()
    process = await asyncio.create_subprocess_exec(
        *(_program("smtp-source"), "-d", "-N", "-s", str(CONNECTIONS), "-m", str(_MAILS)),
        *("-l", str(size), "-f", ACCOUNT, "-t", "desk@example.org", f"127.0.0.1:{relay.port}"),
    )
    assert await process.wait() == 0
    return 1000 * (time.monotonic() - began)


async def _emptied(relay):
    """Wait until Postfix has put every mail into the mailbox, and return the size of one."""

    def files():
        found = list(relay.folder.glob("mail/*/new/*"))
        return len(found) == _MAILS and found

    found = await until(files, 120)
    size = found[0].stat().st_size
    for file in found:
        file.unlink()
    return size
