"""A program: `PORT RELAY_PORT FILE` is the least that a durable gateway in Python can do.

It commits each POST as one row, and mails it unread to one address on an open connection.
"""

import asyncio
import sqlite3
import sys

import aiosmtplib
import uvloop
from aiohttp import web


async def make_app(relay_port, file):
    store = sqlite3.connect(file, isolation_level=None, check_same_thread=False)
    store.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE t (x)")
    relay = aiosmtplib.SMTP(hostname="127.0.0.1", port=relay_port)
    await relay.connect()

    async def take(request):
        text = await request.read()
        await asyncio.to_thread(store.execute, "INSERT INTO t VALUES (?)", [text])
        await relay.sendmail("a@example.org", ["desk@example.org"], b"Subject: Warning\n\n" + text)
        return web.Response(status=202)

    app = web.Application()
    app.router.add_post("/", take)
    return app


if __name__ == "__main__":
    app, port = make_app(int(sys.argv[2]), sys.argv[3]), int(sys.argv[1])
    web.run_app(app, host="127.0.0.1", port=port, access_log=None, loop=uvloop.new_event_loop())
