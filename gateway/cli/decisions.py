"""Commands by which the office approves and declines."""

import json
from textwrap import indent
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.cli.access import act, daemon
from gateway.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption, UserOption
from gateway.cli.output import listing, say
from gateway.common.times import iso

if TYPE_CHECKING:
    from gateway.cli.client import Client

WaitingId = Annotated[str, typer.Argument(metavar="ID", help="From `waiting`.")]


def waiting(config: ConfigOption = DEFAULT_CONFIG, as_json: JsonOption = False) -> None:
    """List the products that wait for approval."""
    found = daemon(config).request("GET", "/api/waiting")["waiting"]
    records = (
        found if as_json else [_row(each, route) for each in found for route in each["routes"]]
    )
    columns = ("id", "route", "has", "approved by", "goes by itself", "subject")
    listing(records, columns, as_json=as_json, if_none="Nothing waits for approval.")


def approve(
    product: WaitingId,
    config: ConfigOption = DEFAULT_CONFIG,
    user: UserOption = None,
    preview: Annotated[
        bool, typer.Option("--preview", help="Only show what would go out, and to how many.")
    ] = False,
) -> None:
    """Approve a product for the routes that wait.

    Where a route needs several approvals, each person gives --user and their password.
    """
    if preview:
        show_preview(daemon(config, user), "approve", id=product)
    else:
        act(config, "approve", user=user, id=product)


def decline(
    product: WaitingId,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="For the audit and the report.")],
    config: ConfigOption = DEFAULT_CONFIG,
    user: UserOption = None,
) -> None:
    """Decide that the routes which wait will not send a product."""
    act(config, "decline", user=user, id=product, reason=reason)


def show_preview(client: "Client", action: str, **arguments: Any) -> None:
    body = json.dumps({name: value for name, value in arguments.items() if value is not None})
    preview = client.request("POST", f"/api/previews/{action}", body.encode())
    say(f"*** {preview['label']}: not a real alert ***" if preview["label"] else "*** REAL ***")
    say(f"\n{indent(preview['text'].strip(), '    ')}\n")
    for channel in preview["channels"]:
        say(f"{channel['channel']} ({channel['adapter']}): {channel['count']:,}")
        for sample in channel["samples"]:
            say(indent(f"{sample['count']:,} in {sample['language']}: {sample['words']}", "    "))
    say(f"Deliveries in all: {preview['total']:,}")
    for caution in preview["cautions"]:
        say(f"Take care: {caution}")


def _row(product: Any, route: Any) -> dict[str, str]:
    obstacle = f" (cannot be sent: {product['obstacle']})" if product["obstacle"] else ""
    return {
        "id": product["id"],
        "route": route["name"],
        "has": f"{product['people']} of {route['needed']}",
        "approved by": ", ".join(each["who"] for each in product["approvals"]),
        "goes by itself": iso(route["release"]) or "never",
        "subject": product["subject"] + obstacle,
    }
