"""The command that shows which ways in brought each product, and when."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.cli.access import store
from gateway.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption
from gateway.cli.output import say, say_json, table
from gateway.common.errors import GatewayError
from gateway.common.times import iso

if TYPE_CHECKING:
    from gateway.intake.timing import WaysIn
    from gateway.store.overview import Head


def ways(
    product_id: Annotated[
        str | None, typer.Argument(metavar="ID", help="Only this product.")
    ] = None,
    config: ConfigOption = DEFAULT_CONFIG,
    limit: Annotated[
        int, typer.Option(min=1, max=10**9, metavar="N", help="The latest so many products.")
    ] = 20,
    as_json: JsonOption = False,
) -> None:
    """Show which way in brought each product first, and when the others did.

    The gateway's own tests, exercises and notices are left out. The daemon need not be running.
    """
    from gateway.intake.timing import ISSUE_TIME_CAVEAT, ways_in
    from gateway.store import overview, sightings

    with store(config) as tx:
        ids = [product_id] if product_id else sightings.latest_products(tx, limit)
        heads = sorted(overview.heads(tx, ids).values(), key=lambda head: head.number)
        found = ways_in(tx, {head.id: head.issued for head in heads})
    if product_id and not heads:
        raise GatewayError(f'there is no product "{product_id}"; `ways` shows the latest')
    if as_json:
        for head in heads:
            say_json(_record(head, found[head.id]))
    elif rows := [row for head in heads for row in _rows(head.id, found[head.id])]:
        table(("product", "way in", "received", "after issue", "behind", "remark"), rows)
        say(f"\n{ISSUE_TIME_CAVEAT}")
    else:
        say("The gateway made this product itself." if heads else "No product has come in yet.")


def _record(head: "Head", came: "WaysIn") -> dict[str, Any]:
    copies = [asdict(c) | {"received": iso(c.received, "milliseconds")} for c in came.copies]
    about = {"product": head.id, "subject": head.subject, "issued": iso(head.issued)}
    return about | {"ways_in": copies, "missed_by": came.missed_by}


def _rows(product_id: str, came: "WaysIn") -> Iterator[tuple[str | None, ...]]:
    from gateway.intake.timing import after_issue_in_words, behind_in_words, remark

    for copy in came.copies:
        yield (
            product_id,
            copy.source,
            iso(copy.received),
            after_issue_in_words(copy.after_issue_seconds),
            behind_in_words(copy.first, copy.behind_seconds),
            remark(copy.proved, copy.released),
        )
    for way in came.missed_by:
        yield product_id, way, None, None, None, "missed it"
