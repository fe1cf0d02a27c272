"""Invented bulletins, dated now unless told otherwise."""

from datetime import UTC, datetime
from itertools import count

from gateway.bulletin import read

_serial = count(1)
_SIGNIFICANCE = {"warning": "W", "advisory": "Y", "watch": "A"}


def alert(
    level="warning",
    *,
    ends=None,
    zones="ORZ021-022",
    wmo_id="WEPA41",
    office="PAAQ",
    test=False,
    issued=None,
    extra="",
):
    """A segmented bulletin that starts `level` and cancels `ends`. No two are duplicates."""
    issued = issued or datetime.now(UTC)
    kind, number = "T" if test else "O", next(_serial)
    vtec = []
    if ends:
        vtec.append(
            f"/{kind}.CAN.{office}.TS.{_SIGNIFICANCE[ends]}.0007.000000T0000Z-000000T0000Z/"
        )
    if level:
        start = f"{issued:%y%m%dT%H%MZ}"
        vtec.append(f"/{kind}.NEW.{office}.TS.{_SIGNIFICANCE[level]}.0007.{start}-000000T0000Z/")
    headline = (
        f"A TSUNAMI {level} IS NOW IN EFFECT" if level else f"THE TSUNAMI {ends} IS CANCELLED"
    )
    title = f"Tsunami Message Number {number}"
    expires = datetime.fromtimestamp(issued.timestamp() + 3600, UTC)
    lines = [
        f"{wmo_id} {office} {issued:%d%H%M}",
        "TSUWCA",
        "",
        "BULLETIN",
        f"TEST...{title}...TEST" if test else title,
        "Sample Warning Centre",
        f"{issued:%H%M UTC %a %b %d %Y}",
        "",
        f"{zones}-{expires:%d%H%M}-",
        *vtec,
        "",
        f"...{headline.upper()}...",
        "",
        f"Follow the advice of local officials. Reference {number}. {extra}".rstrip(),
        "",
        "$$",
    ]
    return "\n".join(lines) + "\n"


def information(*, wmo_id="WEAK53", issued=None):
    issued = issued or datetime.now(UTC)
    return (
        f"{wmo_id} PAAQ {issued:%d%H%M}\nTIBAK1\n\n"
        "Tsunami Information Statement Number 1\nSample Warning Centre\n"
        f"{issued:%H%M UTC %a %b %d %Y}\n\n"
        "...THIS IS A TSUNAMI INFORMATION STATEMENT...\n\n"
        f"There is no tsunami danger. Reference {next(_serial)}.\n\n$$\n"
    )


def parsed(text):
    return read(text, now=datetime.now(UTC))
