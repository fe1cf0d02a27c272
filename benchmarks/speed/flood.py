"""Floods the site at a URL with polls, pages that no cache holds, and forms, until its input ends.

It runs at the lowest priority, because real visitors do not use this machine's processors.
"""

import asyncio
import itertools
import os
import random
import sys
from collections import Counter

import aiohttp
import uvloop

CLIENTS = 8  # for each kind of request
_ZONES = [f"{state}Z{number:03}" for state in ("OR", "WA", "CA", "AK") for number in range(1, 999)]


def _requests(links):
    """For each kind, a function that gives the method, path and form of another such request."""
    serial = itertools.count()

    def form(**more):
        return {"address": f"visitor{next(serial)}@example.org", "language": "en", **more}

    return [
        lambda: ("GET", "/feeds/news.atom", None),
        lambda: ("GET", f"/?area={random.choice(('Oregon', 'Japan', 'Chile'))}", None),
        lambda: ("GET", f"/?area={_spelt_anew('California')}&lang=es", None),
        lambda: ("GET", f"/feeds/news.atom?area={','.join(random.sample(_ZONES, 3))}", None),
        lambda: ("GET", f"/products/none-{next(serial)}", None),
        lambda: ("POST", "/subscribe", form(levels="warning")),
        lambda: ("POST", "/subscribe", form()),  # a mistake, for which the form is built again
        lambda: ("POST", random.choice(links), {"note": "Received."}),
        lambda: ("POST", "/callbacks/mail", form()),
    ]


def _spelt_anew(name):
    return "".join(random.choice((letter.lower(), letter.upper())) for letter in name)


async def flood(site, links):
    answers = Counter()

    async def client(request):
        async with aiohttp.ClientSession(site) as session:
            while True:
                method, path, form = request()
                visitor = {"X-Forwarded-For": f"10.{'.'.join(map(str, random.randbytes(3)))}"}
                async with session.request(method, path, data=form, headers=visitor) as response:
                    await response.read()
                    answers[response.status] += 1

    clients = asyncio.gather(*(client(each) for each in _requests(links) * CLIENTS))
    print("flooding", flush=True)
    await asyncio.to_thread(sys.stdin.read)
    assert not clients.done(), clients.exception()
    print(answers.total())
    os._exit(0)


if __name__ == "__main__":
    os.nice(19)
    sys.stdout.reconfigure(line_buffering=True)
    uvloop.run(flood(sys.argv[1], sys.argv[2:]))
