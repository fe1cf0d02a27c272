"""The `audit` command."""

from dataclasses import asdict
from typing import Annotated

import typer

from gateway.cli.access import store
from gateway.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption
from gateway.cli.output import listing
from gateway.common.text import one_line
from gateway.common.times import iso


def audit(
    config: ConfigOption = DEFAULT_CONFIG,
    product: Annotated[
        str, typer.Option(metavar="ID", help="Only what was done about this product.")
    ] = "",
    limit: Annotated[
        int, typer.Option(min=1, max=10**9, metavar="N", help="The latest so many.")
    ] = 200,
    as_json: JsonOption = False,
) -> None:
    """Show who did what, by command, API or console.

    That includes who submitted, approved, issued or retracted each product.
    """
    from gateway.store.audit import latest

    with store(config) as tx:
        found = latest(tx, limit, one_line(product))
    records = [asdict(done) | {"time": iso(done.time)} for done in reversed(found)]
    nothing = f'Nothing is recorded of "{product}".' if product else "Nobody has done anything yet."
    listing(records, ("time", "who", "what"), as_json=as_json, if_none=nothing)
