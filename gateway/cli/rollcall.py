"""Commands for the watchstander on a voice circuit or the telephone."""

from collections import Counter
from typing import Annotated, Any

import typer

from gateway.cli.access import act, daemon
from gateway.cli.options import (
    DEFAULT_CONFIG,
    TIME_FORMS,
    ConfigOption,
    JsonOption,
    NoteOption,
    group,
    when,
)
from gateway.cli.output import listing, say, table
from gateway.common.times import iso

rollcall = group("rollcall", "Read out a message on a manual channel, and record who answered.")

_OUTDATED = "Do not read this out. These stations have a newer script above."

Stations = Annotated[list[int], typer.Argument(metavar="ID", help="From `rollcall show`.")]


@rollcall.command()
def show(config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Print each unfinished roll call with its script, newest first."""
    roll_calls = daemon(config).request("GET", "/api/roll-calls")["roll_calls"]
    for call in roll_calls:
        script = _OUTDATED if call["outdated"] else call["script"]
        mark = "OUTDATED - " if call["outdated"] else ""
        say(f"=== {call['channel']}: {mark}{call['subject']} ({call['product']})\n\n{script}\n")
        table(
            ("id", "station", "call", "answer"),
            ((s["id"], s["contact"], s["address"], _answer(s)) for s in call["stations"]),
        )
        say()
    say("Record each with `rollcall answer ID`." if roll_calls else "No roll call is open.")


@rollcall.command()
def answer(
    stations: Stations,
    config: ConfigOption = DEFAULT_CONFIG,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help=f"{TIME_FORMS}.", show_default="now")
    ] = None,
    note: NoteOption = "",
) -> None:
    """Record that stations answered."""
    for station in stations:
        act(config, "roll-call", delivery=station, at=when(at, "--at") if at else None, note=note)


@rollcall.command()
def silent(
    stations: Stations, config: ConfigOption = DEFAULT_CONFIG, note: NoteOption = ""
) -> None:
    """Record that stations did not answer."""
    for station in stations:
        act(config, "roll-call", delivery=station, answered=False, note=note)


def calls(config: ConfigOption = DEFAULT_CONFIG, as_json: JsonOption = False) -> None:
    """Show whom to telephone: those who have not acknowledged an alert."""
    found = daemon(config).request("GET", "/api/calls")
    records = [call | {"due": iso(call["due"])} for call in found["calls"]]
    later = found.get("later", [])  # A daemon of an earlier release does not say.
    columns = ("contact", "phone", "subject", "due", "product")
    nobody = "Nobody is due for a call yet." if later else "Nobody needs a call."
    listing(records, columns, as_json=as_json, if_none=nobody)
    if as_json or not (records or later):
        return
    say()
    if unreached := [call["contact"] for call in records if call.get("unreached")]:
        say(f"Call these first, because every message to them failed: {', '.join(unreached)}.")
    for (due, product), count in Counter((iso(c["due"]), c["product"]) for c in later).items():
        who = f"{count:,} {'has' if count == 1 else 'have'}"
        say(f"{who} not acknowledged {product} so far, and will be due for a call at {due}.")
    say("Record each answer with `commtest ack RECIPIENT --product ID`.")


def _answer(station: dict[str, Any]) -> str | None:
    return station["detail"] if station["state"] == "failed" else iso(station["acknowledged"])
