"""Commands that say what is wrong."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from gateway.cli.access import daemon
from gateway.cli.alarms import with_dates
from gateway.cli.options import (
    DEFAULT_CONFIG,
    ConfigOption,
    JsonOption,
)
from gateway.cli.output import say, say_json, table
from gateway.errors import GatewayError
from gateway.maintenance.findings import Finding

_ALARMS_SHOWN = 10


def status(
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
    wait: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="Give the daemon so long to start.")
    ] = 0,
) -> None:
    """Show the daemon's channels, queues, alarms and nodes.

    Exits 1 if the daemon is away, the store cannot be written, a channel is down or paused, or an
    alarm is open.
    """
    try:
        health = _health_within(config, wait)
    except GatewayError as error:
        if not as_json:
            raise
        say_json({"ok": False, "problems": [str(error)], "channels": [], "alarms": [], "nodes": {}})
        raise typer.Exit(1) from None
    problems = [problem.message for problem in _problems(health)]
    health["alarms"] = [with_dates(alarm) for alarm in health["alarms"]]
    if as_json:
        say_json({"ok": not problems, "problems": problems, **health})
    else:
        _show(health)
        say(f"\nNeeds attention: {'; '.join(problems)}." if problems else "\nAll is well.")
    raise typer.Exit(int(bool(problems)))


def doctor(
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
    timeout: Annotated[
        float, typer.Option(min=0.1, metavar="SECONDS", help="For each far end.")
    ] = 10,
    strict: Annotated[bool, typer.Option("--strict", help="Fail on warnings too.")] = False,
) -> None:
    """Look for faults, and say how to mend each.

    Checks the configuration, daemon, disk, store and far ends. Sends nothing. Exits 1 on a failure.
    """
    from gateway.maintenance.doctor import examine

    results: Counter[str] = Counter()
    for finding in examine(config, lambda: _daemon(config), time.time(), timeout):
        results[finding.result] += 1
        if as_json:
            say_json(asdict(finding))
            continue
        say(f"{finding.result:9}{finding.subject}: {' '.join(finding.message.split())}")
        if finding.remedy:
            say(f"{'':9}-> {finding.remedy}")
    if not as_json:
        say(f"\nFailed: {results['failed']}, warnings: {results['warning']}, ok: {results['ok']}.")
    raise typer.Exit(int(bool(results["failed"] or (strict and results["warning"]))))


def _health_within(config: Path, seconds: float) -> Any:
    from gateway.cli.client import DaemonAway

    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(DaemonAway):
            return _health(config)
        time.sleep(0.1)
    return _health(config)


def _health(config: Path) -> Any:
    client = daemon(config)
    health = client.request("GET", "/api/status")
    # A full disk can still be read, and only this check tries a write.
    return health | {"store": client.request("GET", "/healthz")["status"]}


def _problems(health: Any) -> Iterator[Finding]:
    if health["store"] != "ok":
        remedy = "Free disk space, or bring the database back. Intake resumes unaided."
        yield Finding("failed", "daemon", "the store cannot be written", remedy)
    for channel in health["channels"]:
        name, state = channel["name"], channel["state"]
        message = f"channel {name} is {state}, with {channel['queued']:,} queued"
        if state == "paused":
            yield Finding("failed", "daemon", message, f"Run `channel resume {name}`.")
        elif state != "ok":
            yield Finding("failed", "daemon", message, "`alarms list` gives the reason.")
    if kinds := Counter(alarm["kind"] for alarm in health["alarms"]):
        message = f"open alarms: {', '.join(f'{n} {kind}' for kind, n in sorted(kinds.items()))}"
        yield Finding("warning", "daemon", message, "See `alarms list`, then `alarms clear`.")


def _daemon(config: Path) -> Iterator[Finding]:
    try:
        problems = list(_problems(_health(config)))
    except (GatewayError, OSError) as error:
        remedy = "Start the service; if it is running, see its log and run this as its user."
        problems = [Finding("failed", "daemon", str(error), remedy)]
    yield from problems or [Finding("ok", "daemon", "it is running, with no alarm open")]


def _show(health: Any) -> None:
    columns = ("name", "adapter", "state", "queued")
    table(("channel", *columns[1:]), ([c[key] for key in columns] for c in health["channels"]))
    if nodes := health["nodes"]:
        say()
        table(("node", "serves"), ((node, ", ".join(nodes[node])) for node in sorted(nodes)))
    if alarms := health["alarms"]:
        say()
        rows = ((a["raised"], a["kind"], a["message"]) for a in alarms[:_ALARMS_SHOWN])
        table(("raised", "alarm", "message"), rows)
        if more := alarms[_ALARMS_SHOWN:]:
            say(f"and {len(more)} more in `tsunami-gateway alarms list`")
