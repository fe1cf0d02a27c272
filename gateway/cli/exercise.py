"""Commands for exercises."""

import time
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.access import act, store
from gateway.cli.options import (
    DEFAULT_CONFIG,
    ConfigOption,
    JsonOption,
    group,
)
from gateway.cli.output import listing, progress, say
from gateway.cli.reports import MAKING, Format, FormatOption, write
from gateway.common.times import iso

exercise = group("exercise", "Play a timeline of bulletins as an exercise.")

Name = Annotated[str, typer.Argument(metavar="NAME", help="From `exercise list`.")]
ListsOption = Annotated[
    list[str] | None,
    typer.Option("--list", metavar="NAME", help="Takes part, as in [lists.NAME]. Repeatable."),
]


@exercise.command()
def make(
    folder: Annotated[Path, typer.Argument(help="Bulletins, in .txt files.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The scenario to write.", show_default="NAME.toml"),
    ] = None,
    name: Annotated[
        str | None,
        typer.Option(help="What messages call the exercise.", show_default="the folder's"),
    ] = None,
    lists: ListsOption = None,
) -> None:
    """Write a scenario from a folder of bulletins.

    They are timed as they were issued. Needs no daemon or configuration.
    """
    from gateway.drills.exercises.scenario import name_for, write_scenario

    name = name or name_for(folder)
    written = write_scenario(folder, out or Path(f"{name}.toml"), name, lists or [])
    say(f"Wrote {' and '.join(map(str, written))}. Play it with:")
    say(f"  tsunami-gateway exercise run {written[0]}{'' if lists else ' --list NAME'}")


@exercise.command()
def run(
    scenario: Annotated[Path, typer.Argument(help="A file, as `exercise make` writes it.")],
    config: ConfigOption = DEFAULT_CONFIG,
    speed: Annotated[
        float, typer.Option(min=1, metavar="N", help="60 plays an hour in a minute.")
    ] = 1,
    lists: ListsOption = None,
) -> None:
    """Have the daemon play a scenario.

    Each bulletin is re-dated and marked EXERCISE. --list replaces the scenario's own lists.
    """
    from gateway.drills.exercises.scenario import load_scenario

    loaded = load_scenario(scenario, lists or [])
    act(config, "start-exercise", scenario=loaded.model_dump(), speed=speed)


@exercise.command("list")
def list_exercises(config: ConfigOption = DEFAULT_CONFIG, as_json: JsonOption = False) -> None:
    """Show every exercise, and how far it has got."""
    from gateway.store import exercises

    with store(config) as tx:
        found = exercises.every(tx)
    records = [
        {
            "name": each.name,
            "run": each.run,
            "state": each.state,
            "played": each.played,
            "messages": each.steps,
            "started": iso(each.started),
            "next": iso(each.due) if each.state is exercises.Phase.RUNNING else None,
            "reason": each.reason,
        }
        for each in found
    ]
    columns = list(records[0]) if records else []
    listing(records, columns, as_json=as_json, if_none="There has been no exercise.")


@exercise.command()
def stop(name: Name, config: ConfigOption = DEFAULT_CONFIG) -> None:
    """End an exercise early, and mail its report."""
    act(config, "stop-exercise", exercise=name)


@exercise.command()
def resume(name: Name, config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Go on with a suspended exercise.

    It is refused while an actual alert is in force.
    """
    act(config, "resume-exercise", exercise=name)


@exercise.command()
def report(
    name: Name,
    config: ConfigOption = DEFAULT_CONFIG,
    form: FormatOption = Format.HTML,
    run: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="From `exercise list`.", show_default="the latest"),
    ] = None,
) -> None:
    """Write an exercise's report to standard output.

    Before its end, it is provisional.
    """
    from gateway.drills.exercises.closing import exercise_report
    from gateway.drills.exercises.control import find

    with progress(MAKING), store(config) as tx:
        found = exercise_report(tx, find(tx, name, run), time.time())
    write(found, form)
