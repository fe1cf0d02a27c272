"""The `init` command, and the questions that it asks on a terminal."""

import shlex
import sys
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from gateway.cli.output import say
from gateway.common.errors import GatewayError

if TYPE_CHECKING:
    from gateway.starter.home import Home

T = TypeVar("T")


class Office(StrEnum):
    WARNING_CENTRE = "warning-centre"
    FOCAL_POINT = "focal-point"


_OFFICES: dict[str, str] = {
    Office.WARNING_CENTRE: "A warning centre. Its own product generator writes the bulletins.",
    Office.FOCAL_POINT: "A focal point. A centre sends the bulletins to its mailbox.",
}
_START = ("tsunami-gateway run > daemon.log &", "tsunami-gateway status --wait 60")
_FIRST_STEPS = {
    Office.WARNING_CENTRE: (
        "tsunami-gateway mock smtp gts &",
        *_START,
        "tsunami-gateway submit exercise.txt",
        "tsunami-gateway deliveries",
    ),
    Office.FOCAL_POINT: (
        "tsunami-gateway mock smtp imap &",
        *_START,
        "cp exercise.txt mock-inbox/    # then wait until the mock has printed the mails",
        "tsunami-gateway deliveries",
    ),
}


def init(
    folder: Annotated[Path, typer.Argument(help="Where to write it.")] = Path(),
    setup: Annotated[
        Office | None,
        typer.Option(help="A warning centre has a product generator. A focal point has a mailbox."),
    ] = None,
    home: Annotated[
        str | None,
        typer.Option(metavar="PLACE", help="Your country, territory or US state, such as Tonga."),
    ] = None,
    timezone: Annotated[
        str | None,
        typer.Option(metavar="ZONE", help="Such as Asia/Jakarta. Needed if your home has several."),
    ] = None,
) -> None:
    """Write a configuration, a contact list and a bulletin to start from.

    On a terminal, it asks for what the options leave open. Elsewhere it asks nothing: the set-up
    is then a warning centre's, and has no home, unless the options say otherwise.
    """
    from datetime import UTC, datetime

    from gateway.starter.contents import starter_files
    from gateway.starter.exercise import caution_for

    _refuse_to_replace([folder / "gateway.toml"])  # Before the questions, which would be wasted.
    can_ask = bool(sys.stdin and sys.stdin.isatty() and sys.stdout.isatty())
    office = setup or (_ask_for_office() if can_ask else Office.WARNING_CENTRE)
    found = _find_home(home, timezone, can_ask)
    mailbox, is_plain = office is Office.FOCAL_POINT, not (setup or found)
    texts = starter_files(found, datetime.now(UTC), mailbox=mailbox, phones=not is_plain)
    _refuse_to_replace([folder / name for name in texts])
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in sorted(texts.items()):
        (folder / name).write_text(text, encoding="utf-8")
        say(f"Wrote {folder / name}")
    if found:
        say(f"\nYour home is {found.place.name}, and its time zone is {found.timezone}.")
        if caution := caution_for(found.place):
            say(f"Note: {caution}")
    say("\nTry it:")
    if folder != Path():
        say(f"  cd {shlex.quote(str(folder))}")
    for step in _FIRST_STEPS[office]:
        say(f"  {step}")


def _refuse_to_replace(paths: list[Path]) -> None:
    if taken := [str(path) for path in paths if path.exists()]:
        raise GatewayError(f"{', '.join(taken)}: already there; name another folder")


def _ask_for_office() -> Office:
    say("Which kind of office is this?")
    numbered = _show_numbered(_OFFICES)

    def chosen(answer: str) -> Office:
        if (office := numbered.get(answer, "-".join(answer.lower().split()))) not in _OFFICES:
            raise GatewayError(f"Answer {' or '.join(numbered)}.")
        return Office(office)

    return _ask("Number", chosen)


def _find_home(name: str | None, zone: str | None, can_ask: bool) -> "Home | None":
    from gateway.starter.home import Home, find_coast, find_timezone, timezones_of

    if name is not None:
        place = find_coast(name)
    elif can_ask:
        place = _ask("Your country, territory or US state", find_coast)
    elif zone is not None:
        raise GatewayError("--timezone is the time zone of your home, so give --home too")
    else:
        return None
    if zone is not None:
        return Home(place, find_timezone(zone, place))
    if len(zones := timezones_of(place)) == 1:
        return Home(place, zones[0])
    if not can_ask:
        raise GatewayError(
            f"{place.name} has several time zones. Add --timezone with one of: {', '.join(zones)}"
        )
    say(f"{place.name} has several time zones. In which should arrival times be given?")
    numbered = _show_numbered({zone: zone for zone in zones})
    return Home(place, _ask("Number", lambda text: find_timezone(numbered.get(text, text), place)))


def _show_numbered(choices: dict[str, str]) -> dict[str, str]:
    """Print the words for each choice, and return the choices by their numbers."""
    numbered = {str(number): choice for number, choice in enumerate(choices, 1)}
    for number, choice in numbered.items():
        say(f"  {number}. {choices[choice]}")
    return numbered


def _ask(question: str, understand: Callable[[str], T]) -> T:
    while True:
        try:
            return understand(typer.prompt(question).strip())
        except GatewayError as error:
            say(str(error))
