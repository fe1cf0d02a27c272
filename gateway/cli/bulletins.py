"""Commands that look at bulletins and send nothing."""

from typing import TYPE_CHECKING

from gateway.cli.files import Files
from gateway.cli.options import (
    DEFAULT_CONFIG,
    ConfigOption,
    FilesArgument,
    JsonOption,
)
from gateway.cli.output import say, say_json, table

if TYPE_CHECKING:
    from gateway.bulletin import Bulletin
    from gateway.routing.concerns import Concerns
    from gateway.routing.router import Router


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


def route(paths: FilesArgument, config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Show who would get a bulletin, and why.

    Sends nothing. Several files are taken as a series, so a downgrade also reaches those who got
    the alert.
    """
    from gateway.routing.concerns import concerns_of
    from gateway.routing.raised import follow_up
    from gateway.setup import load_setup

    setup = load_setup(config)
    raised: dict[tuple[str, str], str] = {}
    with Files(paths) as files:
        for path, bulletin in files.bulletins(setup.catalogue):
            say(f"{path}: {bulletin.heading}, {bulletin.status}, level {bulletin.level}")
            scope, issued = (bulletin.office, bulletin.status), bulletin.issued.timestamp()
            concerns = concerns_of(bulletin, setup.geography)
            followed, raised[scope] = follow_up(raised.get(scope, "[]"), bulletin, concerns, issued)
            _explain(setup.router, bulletin, concerns | followed)


def _explain(router: "Router", bulletin: "Bulletin", concerns: "Concerns") -> None:
    for each in router.routes:
        objection = router.objection(each, bulletin, concerns)
        say(f"  {each.name}: {f'no, {objection}' if objection else 'takes it'}")
    routes = router.matching(bulletin, concerns)
    reasons: dict[tuple[str, str, str], list[str]] = {}
    for each in routes:
        public = router.targets([each], router.public_lists([each]), bulletin, concerns)
        for target in (*router.primary_targets([each], bulletin, concerns), *public):
            reasons.setdefault(target[:3], []).append(each.name)
    say()
    if reasons:
        rows = ((*target, ", ".join(names)) for target, names in reasons.items())
        table(("channel", "address", "contact", "by route"), rows)
    else:
        say("Nobody would get it, and the operator would be alarmed.")
    members = {c.name for r in routes for n in r.settings.lists for c in router.lists[n].contacts}
    if left_out := members - {contact for _, _, contact in reasons}:
        say(f"\n{len(left_out)} on these lists want other areas, levels or languages, or have no")
        say("address for these channels.")
    say()
