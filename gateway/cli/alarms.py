"""Commands for alarms."""

from dataclasses import asdict
from typing import Annotated, Any

import typer

from gateway.cli.access import act, store
from gateway.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption, group
from gateway.cli.output import listing
from gateway.common.times import iso

alarms = group("alarms", "List and clear what the operator must look at.")


@alarms.command("list")
def list_alarms(config: ConfigOption = DEFAULT_CONFIG, as_json: JsonOption = False) -> None:
    """List the open alarms, newest first."""
    from gateway.store.alarms import open_alarms

    with store(config) as tx:
        records = [with_dates(asdict(alarm)) for alarm in open_alarms(tx)]
    columns = ("raised", "kind", "subject", "repeats", "message")
    listing(records, columns, as_json=as_json, if_none="No alarm is open.")


@alarms.command()
def clear(
    config: ConfigOption = DEFAULT_CONFIG,
    kind: Annotated[
        str | None, typer.Option(help="Only those of this kind, as in `alarms list`.")
    ] = None,
    subject: Annotated[
        str | None, typer.Option(help="Only those with this subject, as in `alarms list`.")
    ] = None,
) -> None:
    """Clear all open alarms, or some."""
    act(config, "clear-alarms", kind=kind, subject=subject)


def with_dates(alarm: dict[str, Any]) -> dict[str, Any]:
    return alarm | {"raised": iso(alarm["raised"]), "notified": iso(alarm["notified"])}
