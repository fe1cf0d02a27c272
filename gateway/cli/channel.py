"""Commands for one channel."""

from typing import Annotated

import typer

from gateway.cli.access import act
from gateway.cli.options import DEFAULT_CONFIG, ConfigOption, group

channel = group("channel", "Pause, resume or test one channel.")

Name = Annotated[str, typer.Argument(metavar="NAME", help="As in [channels.NAME] and `status`.")]


@channel.command()
def pause(name: Name, config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Stop sending on a channel.

    Its deliveries stay queued until it is resumed or they expire.
    """
    act(config, "pause", channel=name)


@channel.command()
def resume(name: Name, config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Let a paused channel send again."""
    act(config, "resume", channel=name)


@channel.command()
def test(
    name: Name,
    config: ConfigOption = DEFAULT_CONFIG,
    to: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS", help="Needed if the channel takes addresses, as email does."
        ),
    ] = None,
) -> None:
    """Send a labelled test over one channel, and say how it went."""
    act(config, "test-channel", channel=name, address=to)
