"""Commands for input that waits for the operator."""

from dataclasses import asdict
from typing import Annotated

import typer

from gateway.cli.access import act, store
from gateway.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption, group
from gateway.cli.output import listing, say
from gateway.common.errors import GatewayError
from gateway.common.times import iso

held = group("held", "See, release or discard held bulletins and quarantined input.")

HeldId = Annotated[str, typer.Argument(metavar="ID", help="From `held list`.")]


@held.command("list")
def list_held(config: ConfigOption = DEFAULT_CONFIG, as_json: JsonOption = False) -> None:
    """List what is held, newest first."""
    from gateway.store.held import latest

    with store(config) as tx:
        records = [
            asdict(item) | {"received": iso(item.received), "text": _text(item.text)}
            for item in latest(tx)
        ]
    columns = ("id", "kind", "received", "source", "reason")
    listing(records, columns, as_json=as_json, if_none="Nothing is held.")


@held.command()
def show(item_id: HeldId, config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Print the text of something that is held."""
    from gateway.store.held import get

    with store(config) as tx:
        item = get(tx, item_id)
    if item is None:
        raise GatewayError(f'nothing is held as "{item_id}"; see `tsunami-gateway held list`')
    say(_text(item.text))


@held.command()
def release(item_id: HeldId, config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Send a held bulletin in spite of its age, or of a sender that is not proved."""
    act(config, "release", id=item_id)


@held.command()
def discard(item_id: HeldId, config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Delete something that is held, unsent."""
    act(config, "discard", id=item_id)


def _text(data: bytes) -> str:
    return data.decode(errors="replace")
