"""Writes reports. They are read from the store, so the daemon need not be running."""

import sys
import time
from enum import StrEnum
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.access import store
from gateway.cli.options import (
    DEFAULT_CONFIG,
    ConfigOption,
)
from gateway.cli.output import progress, say

if TYPE_CHECKING:
    from gateway.drills.report import Report

MAKING = "Making the report"


class Format(StrEnum):
    HTML = "html"
    CSV = "csv"
    JSON = "json"


FormatOption = Annotated[
    Format, typer.Option("--format", case_sensitive=False, help="What to write.")
]


def report(
    product_id: Annotated[
        str, typer.Argument(metavar="ID", help="A product's id, from `deliveries`.")
    ],
    config: ConfigOption = DEFAULT_CONFIG,
    event: Annotated[
        bool, typer.Option("--event", help="Cover every product of its event or exercise.")
    ] = False,
    form: FormatOption = Format.HTML,
) -> None:
    """Write the report on a product or its event to standard output."""
    from gateway.config.load import load_setup
    from gateway.drills.lookup import report_covering

    with progress(MAKING), store(config) as tx:
        setup = partial(load_setup, config)
        found = report_covering(tx, product_id, setup, whole_event=event, now=time.time())
    write(found, form)


def write(found: "Report", form: Format) -> None:
    """In UTF-8 whatever the locale, since that is what the page says of itself."""
    from gateway.drills.report import as_csv, as_html

    if form is Format.CSV:
        text = as_csv(found)
    else:
        text = (as_html(found) if form is Format.HTML else found.to_json(indent=2)) + "\n"
    sys.stdout.buffer.write(text.encode())
    sys.stdout.buffer.flush()
    if form is Format.HTML and sys.stdout.isatty():
        say(
            "\nThat is a web page. Add `> report.html`, and open the file in a browser.", error=True
        )
