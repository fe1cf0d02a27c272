"""Fills in the files of a new gateway."""

from datetime import datetime

from jinja2 import Environment, PackageLoader, StrictUndefined

from gateway.mocks import imap
from gateway.starter.exercise import exercise_for
from gateway.starter.home import Home, term_for


def starter_files(
    home: Home | None, now: datetime, *, mailbox: bool, phones: bool
) -> dict[str, str]:
    """The text of each file, by its name. With `mailbox`, they are those of a focal point.

    With `phones`, the contacts have numbers for the call list, from a range kept for fiction.
    """
    templates = Environment(
        loader=PackageLoader("gateway.starter", "files"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    values = {"home": home, "area": home and term_for(home.place), "mailbox": mailbox, "imap": imap}
    names = ["gateway.toml", "focal-points.csv", *(["operators.csv"] if mailbox else [])]
    texts = {
        name: templates.get_template(f"{name}.jinja").render(values, phones=phones)
        for name in names
    }
    return texts | {"exercise.txt": exercise_for(home.place if home else None, now)}
