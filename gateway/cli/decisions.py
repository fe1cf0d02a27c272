"""Commands by which the office approves, retracts and speaks for itself."""

import json
import shlex
import sys
from textwrap import indent
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.cli.access import act, daemon
from gateway.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption, UserOption
from gateway.cli.output import listing, say
from gateway.common.errors import GatewayError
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


def retract(
    product: Annotated[str, typer.Argument(metavar="ID", help="From `deliveries`.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Every recipient reads it.")],
    config: ConfigOption = DEFAULT_CONFIG,
    user: UserOption = None,
    alone: Annotated[bool, typer.Option("--alone", help="Leave its twins standing.")] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Do it, without a preview.")] = False,
) -> None:
    """Withdraw a product that was sent in error, and tell all who got it.

    Without --yes, it shows what would go out, and asks.
    """
    client, asked = daemon(config, user), {"id": product, "reason": reason, "alone": alone}
    if not yes:
        show_preview(client, "retract", **asked)
        if _ask("Retract it? Type yes", "add --yes").lower() != "yes":
            raise GatewayError("nothing was retracted")
    say(client.act("retract", confirm=True, **asked))


def message(
    kind: Annotated[
        str,
        typer.Argument(metavar="KIND", help="evacuate, stay-out, no-threat, all-clear or text."),
    ],
    config: ConfigOption = DEFAULT_CONFIG,
    user: UserOption = None,
    real: Annotated[bool, typer.Option("--real", help="It is a real message.")] = False,
    test: Annotated[bool, typer.Option("--test", help="It is labelled TEST.")] = False,
    area: Annotated[
        list[str] | None,
        typer.Option(metavar="PLACE", help="It may be repeated.", show_default="home"),
    ] = None,
    language: Annotated[
        list[str] | None,
        typer.Option(metavar="CODE", help="en or es. It may be repeated.", show_default="both"),
    ] = None,
    text: Annotated[
        str, typer.Option("--text", metavar="TEXT", help="Free text, or an addition.")
    ] = "",
    text_es: Annotated[str, typer.Option(metavar="TEXT", help="The same in Spanish.")] = "",
    confirm: Annotated[
        str | None, typer.Option(metavar="WORD", help="The word that the preview asks for.")
    ] = None,
) -> None:
    """Send a message in the office's own words.

    Without --confirm, it shows what each channel would say and how many would get it, and asks.
    """
    from gateway.products.announcement import Kind

    if real == test:
        raise GatewayError("say which it is: --real or --test")
    client, status = daemon(config, user), "actual" if real else "test"
    asked = {"kind": kind, "status": status, "areas": area, "languages": language}
    asked |= {"text": text, "text_es": text_es}
    if confirm is None:
        show_preview(client, "message", **asked)
        word, what = (Kind(kind).confirmation, "REAL message") if real else ("TEST", "test")
        confirm = _ask(f"To send this {what}, type {word}", f"add --confirm {shlex.quote(word)}")
    say(client.act("message", confirm=confirm, **asked))


def _ask(question: str, remedy: str) -> str:
    if not sys.stdin.isatty():
        raise GatewayError(f"nothing was sent; to send it, {remedy}")
    return str(typer.prompt(f"\n{question}", default="", show_default=False)).strip()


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
    leads = {"obstacle": "cannot be sent: ", "hold": "cannot be sent yet: ", "remark": ""}
    notes = "".join(f" ({lead}{product[key]})" for key, lead in leads.items() if product[key])
    return {
        "id": product["id"],
        "route": route["name"],
        "has": f"{product['people']} of {route['needed']}",
        "approved by": ", ".join(each["who"] for each in product["approvals"]),
        "goes by itself": iso(route["release"]) or "never",
        "subject": product["subject"] + notes,
    }
