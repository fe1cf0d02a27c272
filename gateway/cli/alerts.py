"""Commands for the actual alerts."""

from typing import Annotated

import typer

from gateway.cli.access import act, daemon
from gateway.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption, group
from gateway.cli.output import listing

alerts = group("alerts", "See the actual alerts, and close one that is uncertain.")


@alerts.command("list")
def list_alerts(config: ConfigOption = DEFAULT_CONFIG, as_json: JsonOption = False) -> None:
    """List the alerts that are in force or uncertain."""
    found = daemon(config).request("GET", "/api/alerts")["alerts"]
    records = found if as_json else [a | {"places": ", ".join(a["places"])} for a in found]
    columns = ("event", "level", "state", "expires", "places")
    listing(records, columns, as_json=as_json, if_none="No alert is in force or uncertain.")


@alerts.command()
def close(
    event: Annotated[str, typer.Argument(metavar="EVENT", help="From `alerts list`.")],
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Close the uncertain alerts of an event, and tell those who were told of them."""
    act(config, "close-alert", event=event)
