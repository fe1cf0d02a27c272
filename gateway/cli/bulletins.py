"""Commands that look at bulletins and send nothing."""

from typing import TYPE_CHECKING

from gateway.cli.files import Files
from gateway.cli.options import (
    FilesArgument,
    JsonOption,
)
from gateway.cli.output import say, say_json

if TYPE_CHECKING:
    from gateway.bulletin import Bulletin


def inspect(paths: FilesArgument, as_json: JsonOption = False) -> None:
    """Show what is read from bulletins.

    Needs no daemon or configuration.
    """
    from gateway import bulletin as reader

    with Files(paths) as files:
        for path, bulletin in files.bulletins():
            if as_json:
                say_json({"file": str(path), **reader.as_json(bulletin)})
                continue
            facts = "".join(f"  {name:<14}{value}\n" for name, value in _facts(bulletin) if value)
            say(f"{path}: {bulletin.heading} {bulletin.awips_id or ''}\n{facts}")


def _facts(bulletin: "Bulletin") -> list[tuple[str, object]]:
    quake, kind = bulletin.earthquake, bulletin.product_type
    facts: list[tuple[str, object]] = [
        ("product", kind and f"{kind.name}, {kind.region}"),
        ("issued", f"{bulletin.issued:%Y-%m-%d %H:%M} UTC"),
        ("status", bulletin.status),
        ("level", bulletin.level),
        ("language", bulletin.language),
        ("number", bulletin.number),
        *(("headline", headline) for headline in bulletin.headlines),
        ("magnitude", quake and quake.magnitude),
        ("epicentre", quake and quake.latitude and f"{quake.latitude}, {quake.longitude}"),
        ("location", quake and quake.location),
    ]
    for segment in bulletin.segments:
        facts += [("zones", " ".join(segment.zones)), *(("vtec", v.text) for v in segment.vtec)]
    return [
        *facts,
        *((area.level.value, area.name) for area in bulletin.areas),
        ("arrivals", len(bulletin.arrivals)),
        ("next by", bulletin.next_message and f"{bulletin.next_message:%Y-%m-%d %H:%M} UTC"),
        *(("PROBLEM", problem) for problem in bulletin.problems),
    ]
