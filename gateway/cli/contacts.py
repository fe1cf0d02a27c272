"""Commands for contacts: who gets what, and who is away."""

import os
import time
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from gateway.cli.access import act
from gateway.cli.options import CONFIG_VARIABLE, DEFAULT_CONFIG, ConfigOption, JsonOption
from gateway.cli.output import say, say_json
from gateway.common.errors import GatewayError
from gateway.common.times import moment

if TYPE_CHECKING:
    from gateway.config.setup import Setup
    from gateway.operations.contacts import Card, Cards
    from gateway.store import Transaction

T = TypeVar("T")

contacts = typer.Typer(name="contacts", help="Show who gets what, and mark someone as away.")

Name = Annotated[str, typer.Argument(metavar="NAME", help="As `contacts` shows it.")]
ListsOption = Annotated[
    list[str] | None,
    typer.Option("--list", metavar="NAME", help="This list, and not all the primary ones."),
]


@contacts.callback(invoke_without_command=True)
def _without_a_command(
    context: typer.Context,
    config: Annotated[
        str | None, typer.Option("--config", "-c", metavar="FILE", help="The configuration.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """With no command, it lists the contacts."""
    if config:
        os.environ[CONFIG_VARIABLE] = config
    if not context.invoked_subcommand:
        list_contacts(Path(os.environ.get(CONFIG_VARIABLE, DEFAULT_CONFIG)), None, as_json)


@contacts.command("list")
def list_contacts(
    config: ConfigOption = DEFAULT_CONFIG, lists: ListsOption = None, as_json: JsonOption = False
) -> None:
    """List each contact's paths, last test and messages."""
    found = _cards(config, lists)
    _print(found, found.cards, as_json)


@contacts.command()
def show(
    name: Name,
    config: ConfigOption = DEFAULT_CONFIG,
    lists: ListsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show the same of one contact."""
    from gateway.operations.contacts import find_name

    found = _cards(config, lists)
    name = find_name(name, (card.name for card in found.cards))
    _print(found, [card for card in found.cards if card.name == name], as_json)


@contacts.command()
def away(
    name: Name,
    until: Annotated[
        str, typer.Option(metavar="DATE", help="A date at the office, such as 2031-01-25.")
    ],
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Serve a contact's deputy in their place until a date.

    On that date both are served. Someone whose deputy cannot be reached is still served.
    """
    act(config, "away", contact=name, until=until)


@contacts.command()
def back(name: Name, config: ConfigOption = DEFAULT_CONFIG) -> None:
    """End a contact's absence now, even if their list gives it."""
    act(config, "back", contact=name)


def as_today(setup: "Setup") -> "Setup":
    """The setup with today's absences. If the store cannot be read, only the lists give them."""
    from gateway.config.absences import with_absences
    from gateway.store import absences

    try:
        marks = _read(setup, lambda tx: absences.marks(tx) if tx else {})
    except GatewayError as error:
        say(f"Note: those whom an operator marked as away are not known: {error}", error=True)
        marks = {}
    return with_absences(setup, marks, time.time())


def say_list_remarks(setup: "Setup") -> None:
    """For `check`, which reads no store: how the lists were read, and whom they give as away."""
    from gateway.config.absences import new_step_findings, remarks, with_absences
    from gateway.routing.uncalled import uncalled_warnings

    router = with_absences(setup, {}, time.time()).router
    for note in (note for each in setup.lists.values() for note in each.notes):
        say(f"Note: {note}.")
    for warning in (*setup.list_warnings, *uncalled_warnings(router), *new_step_findings(router)):
        say(f"Warning: {warning}{'' if warning.endswith('?') else '.'}")
    for remark in remarks(router):
        say(f"{'Warning' if remark.is_warning else 'Note'}: {remark.text}")


def _read(setup: "Setup", query: Callable[["Transaction | None"], T]) -> T:
    """The query gets None if the daemon has not yet made a store."""
    from gateway.config.database import reading

    settings = setup.config.gateway
    if not (settings.database or settings.sqlite_file.exists()):
        return query(None)
    with reading(settings) as tx:
        return query(tx)


def _cards(config: Path, lists: list[str] | None) -> "Cards":
    from gateway.config.file import hint
    from gateway.config.load import load_what_works
    from gateway.operations.contacts import contact_cards

    setup = load_what_works(config)
    for name in lists or ():
        if name not in setup.lists:
            raise GatewayError(f'no list is called "{name}"; {hint(name, setup.lists)}')
    if count := len(setup.errors) + len(setup.list_mistakes):
        say(f"Warning: `check` finds mistakes ({count}), so some may be missing here.", error=True)
    return _read(setup, lambda tx: contact_cards(tx, setup, time.time(), lists or ()))


def _print(found: "Cards", cards: list["Card"], as_json: bool) -> None:
    if as_json:
        for card in cards:
            gets = [each._asdict() for each in card.gets]
            misses = [each._asdict() for each in card.misses]
            say_json(asdict(card) | {"gets": gets, "misses": misses})
        return
    if found.test_started is None:
        say("No communication test has run.")
    else:
        began = f"{moment(found.test_started):%Y-%m-%d %H:%M} UTC"
        state = " It is still open." * found.test_is_open
        mocks = " It was a rehearsal on mocks, which reach nobody." * found.test_is_rehearsal
        say(f"The last communication test began on {began}.{state}{mocks}")
    for card in cards:
        _print_card(card, tested=found.test_started is not None)
    if not cards:
        say("Nobody is on those lists.")


def _print_card(card: "Card", *, tested: bool) -> None:
    lines = [("Attention", warning) for warning in card.warnings]
    lines += [("Away", card.away)] if card.away and card.away not in card.warnings else []
    lines += [("Lists", ", ".join(card.lists)), ("Deputy", card.deputy)]
    lines += [("Stands in", f"for {name}") for name in card.stands_in_for]
    lines += [("Last test", card.last_test or "was not in it")] if tested else []
    for path in card.paths:
        result = path.fault or path.last_test or "not tested"
        lines.append(("Path", f"{path.channel} to {path.address}" + f" ({result})" * tested))
    for what, channels, detail in card.gets:
        lines.append(("Gets", f"{what} {detail}".strip() + f", by {' and '.join(channels)}"))
    lines += [("Not", f"{what}: {why}") for what, why in card.misses]
    say(f"\n{card.name}")
    for label, text in lines:
        if text:
            say(f"  {label:<10} {text}")
