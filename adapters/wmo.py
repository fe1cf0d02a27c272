"""A bulletin as it travels between centres: marked if it is not actual, numbered and enveloped."""

import re

from gateway.contract import Context, Product, Status

_SOH, _ETX, _EOL = b"\x01", b"\x03", b"\r\r\n"
_TOP_LINES = 8
_MARKINGS = {
    Status.TEST: re.compile(r"(?<![A-Z])(?<!NOT A )(TEST|PRUEBA)(?![A-Z])"),
    Status.EXERCISE: re.compile(
        r"(?<![A-Z])(?<!NOT AN )(EXERCISE|EJERCICIO|SIMULACRO)(?![A-Z]| (\w+ )?CAUTION)"
    ),
}


def label_line(product: Product) -> str:
    return f"{product.label}...NOT AN ACTUAL ALERT...{product.label}"


def marked_text(product: Product) -> str:
    """The bulletin as written, with a label line added to a test or exercise that shows none."""
    bulletin = product.bulletin
    if not product.label:
        return bulletin.text
    lines = bulletin.text.split("\n")
    filled = [at for at, line in enumerate(lines) if line.strip()]
    heading = filled[:1]
    if bulletin.awips_id:
        heading += [at for at in filled[1:2] if lines[at].strip().upper() == bulletin.awips_id]
    top = " ".join(lines[at] for at in filled[len(heading) :][:_TOP_LINES])
    if not _MARKINGS[bulletin.status].search(top.upper()):
        lines.insert(heading[-1] + 1, label_line(product))
    return "\n".join(lines)


def wire_text(product: Product) -> bytes:
    """The marked text, with each line ending in CR CR LF."""
    # A receiver that splits on SOH or ETX would cut the bulletin short at a stray one.
    text = marked_text(product).encode(errors="replace").translate(None, _SOH + _ETX)
    return text.removesuffix(b"\n").replace(b"\n", _EOL) + _EOL


def envelope(product: Product, number: str) -> bytes:
    """The WMO message from SOH to ETX."""
    return _SOH + _EOL + number.encode() + _EOL + wire_text(product) + _ETX


async def sequence_number(context: Context, digits: int) -> str:
    """The channel's next one. It wraps to zero."""
    return f"{await context.next_number('sequence') % 10**digits:0{digits}}"
