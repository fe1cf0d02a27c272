"""The rules that every short message follows, whether it is written or spoken."""

from gateway.contract import Bulletin, Level, Line, LineKind, Status, region_in


def action_for(line: Line, bulletin: Bulletin) -> str:
    """The name of the advice that goes with a line. Each channel has its own words for it.

    It is a level, `test`, `exercise`, `uncertain`, `evaluating` or `incomplete`.
    """
    if bulletin.status is not Status.ACTUAL:
        return bulletin.status.value
    is_damaged_end = bulletin.damaged and bulletin.level is Level.CANCELLATION
    is_in_doubt = line.kind in (LineKind.UNCERTAIN, LineKind.ENDED, LineKind.MESSAGE)
    if is_damaged_end and is_in_doubt and not line.region:
        return "incomplete"
    return standing_action(line)


def standing_action(line: Line) -> str:
    """As `action_for`, for a line that holds whatever the bulletin at hand may be."""
    match line.kind:
        case LineKind.UNCERTAIN | LineKind.EVALUATING if not line.region:
            return line.kind.value
        case LineKind.ALERT if not line.international:
            return line.level.value
        case LineKind.ENDED | LineKind.MESSAGE:
            return line.level.value
    # An international message is advice to governments, so it orders nobody to evacuate.
    return Level.THREAT.value


def contracted(words: str) -> str:
    """Spanish says "partes del Caribe", but "partes de El Salvador"."""
    return words.replace(" de el ", " del ")


def is_ended_in_part(place: str, line: Line, bulletin: Bulletin) -> bool:
    """Where an end names no place, its product's region stands in. Not all of that is cleared."""
    kind = bulletin.product_type
    if line.kind is not LineKind.ENDED or not kind:
        return False
    return len(kind.areas) != 1 and place in (kind.region, region_in(kind.region, "es"))
