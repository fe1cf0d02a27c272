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
from gateway.common.errors import GatewayError
from gateway.operations.maintenance.findings import Finding

_ALARMS_SHOWN = 10


def status(
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
    wait: Annotated[
        float,
        typer.Option(
            min=0,
            metavar="SECONDS",
            help="Give the daemon so long to start and check its channels.",
        ),
    ] = 0,
) -> None:
    """Show the daemon's channels, queues, alarms and nodes.

    Exits 0 only if all is well: the store can be written, a route takes actual bulletins, no
    channel is down or paused, and no alarm is open.
    """
    try:
        health = _health_within(config, wait)
    except GatewayError as error:
        if not as_json:
            raise
        verdict = {"ok": False, "well": False, "problems": [str(error)]}
        say_json(verdict | {"channels": [], "alarms": [], "nodes": {}})
        raise typer.Exit(1) from None
    problems = [problem["message"] for problem in health["problems"]]
    health["alarms"] = [with_dates(alarm) for alarm in health["alarms"]]
    if as_json:
        say_json({"ok": health["well"], **health, "problems": problems})
    else:
        _show(health)
        if starting := health.get("starting"):
            say(f"\nNot known yet: {', '.join(starting)}. `status --wait 60` waits for that.")
        say("\nAll is well." if health["well"] else f"\nNeeds attention: {'; '.join(problems)}.")
    raise typer.Exit(int(not health["well"]))


def doctor(
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
    timeout: Annotated[
        float, typer.Option(min=0.1, metavar="SECONDS", help="For each far end.")
    ] = 10,
    strict: Annotated[bool, typer.Option("--strict", help="Fail on warnings too.")] = False,
) -> None:
    """Look for faults, and say how to fix each.

    Checks the configuration, daemon, disk, store and far ends. Sends nothing. Exits 1 on a failure.
    """
    from gateway.operations.maintenance.doctor import examine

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

    deadline, was_starting = time.monotonic() + seconds, False
    while time.monotonic() < deadline:
        with suppress(DaemonAway):
            health = _health(config)
            # An alarm about a slow start clears a moment after its cause, so look once more.
            if not health.get("starting") and (health["well"] or not was_starting):
                return health
            was_starting = bool(health.get("starting"))
        time.sleep(0.1)
    return _health(config)


def _health(config: Path) -> Any:
    health = daemon(config).request("GET", "/api/status")
    if "well" not in health:
        raise GatewayError("the daemon is of an earlier release than this command; restart it")
    unwritable = any(problem["about"] == "store" for problem in health["problems"])
    return health | {"store": "store unavailable" if unwritable else "ok"}


def _finding(problem: Any) -> Finding:
    """An open alarm may be about something that is over, so `doctor` only warns of it."""
    if problem["about"] == "alarms":
        return Finding("warning", "daemon", problem["message"], problem["remedy"])
    return Finding("failed", "daemon", problem["message"], problem["remedy"])


def _daemon(config: Path) -> Iterator[Finding]:
    from gateway.cli.client import DaemonAway

    try:
        problems = [_finding(problem) for problem in _health(config)["problems"]]
    except (GatewayError, OSError) as error:
        remedy = "Start the service; if it is running, see its log and run this as its user."
        problems = [Finding("failed", "daemon", str(error), remedy)]
        if isinstance(error, DaemonAway):
            problems += _spool(config)
    yield from problems or [Finding("ok", "daemon", "it is running, with no alarm open")]


def _spool(config: Path) -> Iterator[Finding]:
    from gateway.config.salvage import salvage_tables
    from gateway.intake.spool import backlog_warning

    settings, _ = salvage_tables(config, "gateway", "intake")
    if backlog := backlog_warning(settings.intake.spool):
        yield Finding("warning", "spool", backlog, "Remove any that must not go out.")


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
