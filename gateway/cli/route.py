"""The command that shows who would get a bulletin, and in what words."""

from typing import TYPE_CHECKING

from gateway.cli.contacts import as_today
from gateway.cli.files import Files
from gateway.cli.options import DEFAULT_CONFIG, ConfigOption, FilesArgument
from gateway.cli.output import say, table

if TYPE_CHECKING:
    from gateway.intake.preview import Preview


def route(paths: FilesArgument, config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Show who would get a bulletin, why, and in what words.

    Sends nothing. Several files are taken as a series that came in this order, so a downgrade also
    reaches those who got the alert.
    """
    from gateway.config.load import load_setup
    from gateway.intake.preview import DryRun

    setup = as_today(load_setup(config))
    rehearsal = DryRun(
        setup.router, setup.channels, setup.home, setup.config.operators.levels_to_acknowledge
    )
    with Files(paths) as files:
        for path, bulletin in files.bulletins(setup.catalogue):
            say(f"{path}: {bulletin.heading}, {bulletin.status}, level {bulletin.level}")
            for problem in bulletin.problems:
                say(f"  PROBLEM {problem}")
            _explain(rehearsal.take(bulletin))


def _explain(preview: "Preview") -> None:
    for name, objection in preview.objections.items():
        needed = preview.approvals.get(name, 0)
        takes = f"takes it after {needed} approval{'s' * (needed > 1)}" if needed else "takes it"
        say(f"  {name}: {f'no, {objection}' if objection else takes}")
    say()
    if preview.messages:
        rows = ((*each.target[:3], ", ".join(each.routes)) for each in preview.messages)
        table(("channel", "address", "contact", "by route"), rows)
        say("\nThe words that each would get:")
    else:
        say("Nobody would get it, and the operator would be alarmed.")
    for each in preview.messages:
        who = " ".join(dict.fromkeys(filter(None, (each.target.contact, each.target.address))))
        words = each.words.replace("\n", "\n      ")
        say(f"  {each.target.channel}{f' to {who}' if who else ''}: {words}")
    for chain in preview.steps:
        say(f"\nUntil {chain.contact} acknowledges ({chain.route}):")
        for line in chain.lines:
            say(f"  {line}")
    if preview.left_out:
        say(
            f"\n{preview.left_out} on these lists want other areas, levels or languages, or have no"
        )
        say("address for these channels.")
    say()
