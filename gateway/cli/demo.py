"""Tells what happens in the demo."""

import asyncio
import shutil
import signal
import sys
import time
from pathlib import Path
from textwrap import fill

import aiohttp

from gateway.cli.output import say, table
from gateway.demo.play import Play
from gateway.demo.stage import USER, Stage, staged
from gateway.drills.report import Report, as_html, commtest_report
from gateway.store import log

_LEVELS = ("watch", "warning", "advisory", "cancellation")


async def show_demo(*, once: bool, report_file: Path | None) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    say("Starting the daemon and the mock receivers, all on this machine.\n")
    async with staged() as stage, aiohttp.ClientSession() as session:
        play = Play(stage, session)
        _show_exercise(await play.exercise())
        test = await play.communication_test()
        report = await play.read(lambda tx: commtest_report(tx, test, time.time()))
        _show_report(report)
        _show_wording(await play.caribbean_exercise())
        if report_file := report_file or (None if once else stage.path.with_name("report.html")):
            await asyncio.to_thread(report_file.write_text, as_html(report), encoding="utf-8")
            address = report_file.absolute().as_uri()
            if once:
                say(f"\nThe communication test's report: {address}")
            else:
                _invite(stage, address)
                await stop.wait()


def _show_exercise(played: list[list[log.Entry]]) -> None:
    say("An EXERCISE off Oregon. Milliseconds from receipt to hand-over, stored on disk first:\n")
    paths = {(e.channel, e.address): e.state for entries in played for e in entries}
    latencies = [{(e.channel, e.address): e.latency_ms for e in entries} for entries in played]
    table(
        ("channel", "address", "state", *_LEVELS),
        ((*path, paths[path], *(ms.get(path) for ms in latencies)) for path in sorted(paths)),
    )
    say("\nThe harbour office wants warnings only, so it also gets their downgrade and end.\n")


def _show_report(report: Report) -> None:
    say("Then a communication test. Mocks answer, so its report counts it as a rehearsal:\n")
    rows = []
    for recipient in report.recipients:
        ways = dict.fromkeys(r.via for r in report.replies if r.recipient == recipient.name)
        faults = [cell.fault for cell in recipient.cells if not cell.works]
        rows.append((recipient.name, recipient.seen(rehearsal=True), ", ".join(ways or faults)))
    table(("recipient", "outcome", "how"), rows)


def _show_wording(subjects: dict[str, str]) -> None:
    say("\nLast, an EXERCISE in the Caribbean. One bulletin tells each coast its own news:\n")
    for address, subject in subjects.items():
        say(f"To {address}")
        say(fill(subject, 96, initial_indent="  ", subsequent_indent="  "))


def _invite(stage: Stage, report: str) -> None:
    public = stage.config.http.base_url
    say("\nThat exercise is still running. Open:")
    say(f"  {public}/                   the public page, with its map")
    say(f"  {public}/feeds/news.atom    bulletins (also .rss)")
    say(f"  {public}/feeds/alerts.atom  CAP messages in force")
    say(f"  {stage.config.http.admin.url}/                   the console")
    say(f"  {report}  the communication test's report")
    say(f"Log in to the console as {USER}, with the password {stage.password}")
    say("The exercise waits there for your approval before it goes to the broadcasters.")
    say("The red alarm there is intended: one mailbox refused the test, to show a failure.")
    say("Try:")
    say(f"  {_this_program()} deliveries --config {stage.path}")
    say("\nRunning. Stop with Ctrl-C.")


def _this_program() -> str:
    """`make demo` runs it from an environment that the user's shell knows nothing of."""
    name = "tsunami-gateway"
    return name if shutil.which(name) else str(Path(sys.executable).with_name(name))
