"""The comparisons with peers. Contestants take turns, so that a noisy moment slows them alike."""

import asyncio
import gzip
import json
import sys
import tempfile
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path
from statistics import mean, median

from benchmarks.daemon import gateway, warning
from benchmarks.speed import peers
from gateway.store.log import percentile
from tests.rig import free_port

HERE = Path(__file__).parent
REAL_BULLETINS = HERE.parents[2] / "shared/bulletins/issued"


def mail_tables(port, more=""):
    return f"""
        [channels.mail]
        adapter = "email"
        host = "127.0.0.1"
        port = {port}
        tls = "none"
        sender = "alerts@example.org"
        [channels.news]
        adapter = "feed"
        [channels.alerts]
        adapter = "cap"
        [lists.primary]
        file = "primary.csv"
        [[routes]]
        channels = ["mail", "news", "alerts"]
        lists = ["primary"]
        {more}
    """


def mailboxes(count, name="desk"):
    return [f"{name}{number}@example.org" for number in range(count)]


@asynccontextmanager
async def _our(tables, lines, database=None, mail_log=None):
    async with gateway(tables, {"primary.csv": lines}, database=database) as daemon:
        yield daemon.post
        if mail_log is not None:
            mail_log += daemon.logged("mail")


async def _race(sink, contestants, count, rounds, *, delay=0.0, pause=0.7):
    """Each one's times, after a round to warm up."""
    async with AsyncExitStack() as stack:
        senders = {name: await stack.enter_async_context(c) for name, c in contestants.items()}
        times = {name: [] for name in senders}
        for turn in range(rounds + 1):
            for name, send in senders.items():
                if name == "Apprise" and turn != 1:
                    continue  # it takes long, and is far from every ratio
                text = warning()
                await asyncio.sleep(pause)
                took = await sink.time(lambda s=send, t=text: s(t), count, delay=delay)
                times[name] += [took] if turn else []
    return times


def _ours(sink, addresses, postgres, mail_log=None):
    tables, lines = mail_tables(sink.smtp), ["email", *addresses]
    found = {"gateway": _our(tables, lines, mail_log=mail_log)}
    if postgres:
        found["on PostgreSQL"] = _our(tables, lines, postgres.new_database())
    return found


async def first_mail(sink, postgres):
    """POST to first mail, with CAP and feeds routed too"""
    addresses, log = mailboxes(1), []
    contestants = _ours(sink, addresses, postgres, log)
    contestants["Alertmanager"] = peers.alertmanager(sink, mailboxes=addresses)
    contestants["durable floor"] = peers.bare_durable(sink)
    times = await _race(sink, contestants, 1, 200, pause=0.18)
    stages = {ms: median(line[ms] for line in log) for ms in ("commit_ms", "queue_ms", "send_ms")}
    return {f"{n} p{p}": percentile(t, p) for p in (50, 99) for n, t in times.items()} | stages


async def mails(sink, postgres, delay=0.0):
    """1,000 mails, each with its own link"""
    addresses = mailboxes(1000)
    url = f"mailto://127.0.0.1:{sink.smtp}?from=a@example.org&to={','.join(addresses)}"
    contestants = _ours(sink, addresses, postgres) | {
        "Alertmanager": peers.alertmanager(sink, mailboxes=addresses),
        "floor": peers.bare_smtp(sink, addresses),
        "Apprise": peers.apprise_to([url]),
    }
    times = await _race(sink, contestants, 1000, 9, delay=delay)
    return {name: median(each) for name, each in times.items()}


async def slow_mails(sink, _postgres):
    """The same, with 20 ms replies"""
    return await mails(sink, None, delay=0.02)


async def webhooks(sink, _postgres):
    """1,000 webhooks"""
    urls = [f"http://127.0.0.1:{sink.http}/desk{number}" for number in range(1000)]
    tables = """
        [channels.hooks]
        adapter = "webhook"
        secret = "a-secret-for-the-benchmark"
        [lists.primary]
        file = "primary.csv"
        [[routes]]
        channels = ["hooks"]
        lists = ["primary"]
    """
    contestants = {
        "gateway": _our(tables, ["webhook", *urls]),
        "Alertmanager": peers.alertmanager(sink, urls=urls),
        "floor": peers.bare_http(urls),
        "Apprise": peers.apprise_to([url.replace("http", "json") for url in urls]),
    }
    times = await _race(sink, contestants, 1000, 25)
    return {name: median(each) for name, each in times.items()}


async def reading(_sink, _postgres):
    """Reading a bulletin"""
    pythons = {"gateway": sys.executable, "pyiem": Path(sys.prefix, "pyiem/bin/python")}
    with tempfile.NamedTemporaryFile("w") as own:
        print(warning(), file=own, flush=True)
        files = sorted(REAL_BULLETINS.glob("WE*/*.txt")) or [own.name]
        times = {name: {} for name in pythons}
        for name, python in 3 * list(pythons.items()):
            found = await _output(await _start(python, HERE / "reading.py", name, *files))
            for file, took in json.loads(found).items():
                times[name][file] = min(took, times[name].get(file, took))
    both = times["gateway"].keys() & times["pyiem"].keys()
    means = {name: mean(each[file] for file in both) for name, each in times.items()}
    return means | {"bulletins both read": len(both)}


async def feed_polls(sink, _postgres):
    """Feed polls a second"""
    async with gateway(mail_tables(sink.smtp), {"primary.csv": ["email", *mailboxes(1)]}) as daemon:
        for _ in range(10):
            await daemon.post(warning())
        await daemon.idle()
        feed = await (await daemon.session.get(f"{daemon.public}/feeds/news.atom")).read()
        (daemon.folder / "feed").write_bytes(gzip.compress(feed))
        port = free_port()
        bare = await _start(
            sys.executable, "-u", HERE / "polling.py", "serve", port, daemon.folder / "feed"
        )
        await bare.stdout.readline()
        rates = {"gateway": [], "floor": []}
        for _ in range(60):
            for name, site in zip(rates, (daemon.public, f"http://127.0.0.1:{port}"), strict=True):
                rates[name].append(float(await _output(await start_polling(site, 0.3))))
        bare.kill()
        await bare.wait()
    return {name: median(each) for name, each in rates.items()}


async def start_polling(site, seconds):
    url = f"{site}/feeds/news.atom"
    process = await _start(sys.executable, HERE / "polling.py", "poll", url, seconds)
    await process.stdout.readline()
    return process


async def _start(*line):
    return await asyncio.create_subprocess_exec(*map(str, line), stdout=asyncio.subprocess.PIPE)


async def _output(process):
    return (await process.communicate())[0]
