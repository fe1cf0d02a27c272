"""Words a summary as one line, in English or Spanish."""

from gateway.alerts.home import zone_name
from gateway.alerts.summary import Line, LineKind, Summary
from gateway.bulletin import Level, Status
from gateway.common.text import squeeze
from gateway.products.product import Product, event_name, listed, outdated_label

_MOST_PLACES = 4
_MOST_OTHER_PLACES = 2
_WORDS = {
    "en": {
        "alert": "{event}: {places}",
        "earlier": "{event} still in force: {places}",
        "uncertain": "Not certain for {places}: {event} may be in force",
        "unknown": "Tsunami alert",
        "unread": "a new bulletin could not be read",
        "in-region": "{event}: {region}; see the bulletin for {places}",
        "confirmed": "{event} confirmed: {region}; see the bulletin for {places}",
        "evaluating": "Tsunami still being evaluated for {places}",
        "forecast": "Tsunami waves {height} forecast for {places}",
        "ended": "Tsunami alert ended for {places}",
        "ended-another": "another alert has ended",
        "ended-earthquake": "ended: the alert for another earthquake ({earthquake})",
        "ended-level": "the {former} has ended",
        "passed": "first wave was due {time}",
        "not-named": "Tsunami bulletin does not name {places}",
        "for-others": "this bulletin is for other coasts",
        "test": "Communication Test: {places}",
        "height": "waves {height}",
        "arrival": "first wave {time}",
        "elsewhere": "elsewhere: {alerts}",
        "other": "{level} for {places}",
        "now": "issued {time}. Now: {lines}",
        "late": "(issued {time} and late: not certain that it still holds)",
        "actual": "Not a test: {lines}",
    },
    "es": {
        "alert": "{event}: {places}",
        "earlier": "{event} sigue vigente: {places}",
        "uncertain": "Sin certeza para {places}: puede seguir vigente: {event}",
        "unknown": "Alerta de tsunami",
        "unread": "no se pudo leer un nuevo boletín",
        "in-region": "{event}: {region}; consulte el boletín para {places}",
        "confirmed": "{event} confirmada: {region}; consulte el boletín para {places}",
        "evaluating": "Tsunami aún en evaluación para {places}",
        "forecast": "Olas de tsunami de {height} previstas para {places}",
        "ended": "Terminó la alerta de tsunami para {places}",
        "ended-another": "terminó otra alerta",
        "ended-earthquake": "terminó la alerta por otro terremoto ({earthquake})",
        "ended-level": "terminó: {former}",
        "passed": "primera ola prevista desde {time}",
        "not-named": "El boletín de tsunami no menciona {places}",
        "for-others": "este boletín es para otras costas",
        "test": "Prueba de comunicaciones: {places}",
        "height": "olas de {height}",
        "arrival": "primera ola {time}",
        "elsewhere": "en otras costas: {alerts}",
        "other": "{level} para {places}",
        "now": "emitido {time}. Ahora: {lines}",
        "late": "(emitido {time}, con retraso: sin certeza de que siga vigente)",
        "actual": "No es una prueba: {lines}",
    },
}


def subject_of(summary: Summary, product: Product) -> str:
    """The label, then the reader's own coast, and other coasts last."""
    words, first = _words(summary.language), summary.own[0]
    parts = [phrase(line, summary, product) for line in summary.own]
    if summary.elsewhere and first.kind is not LineKind.FORECAST:
        others = (_other(line, summary.language) for line in summary.elsewhere)
        parts.append(words["elsewhere"].format(alerts=", ".join(others)))
    text = "; ".join(dict.fromkeys(parts))
    if summary.outdated:
        now = words["now"].format(time=_issued(summary, product), lines=text)
        text = f"{outdated_label(summary.language)} - {now}"
    return f"{summary.label} - {text}" if summary.label else text


def with_remarks(summary: Summary, product: Product) -> str:
    """The subject, with what every reader must also know of a late bulletin or of a test."""
    words, subject = _words(summary.language), summary.subject
    if summary.late and not summary.outdated:
        subject += " " + words["late"].format(time=_issued(summary, product))
    if summary.actual:
        lines = "; ".join(phrase(line, summary, product) for line in summary.actual)
        subject += ". " + words["actual"].format(lines=lines)
    return squeeze(subject)


def phrase(line: Line, summary: Summary, product: Product) -> str:
    """One line of a summary in words."""
    words, language = _words(summary.language), summary.language
    is_unknown = line.kind is LineKind.UNCERTAIN and not line.level.is_alert
    text = words[_template(line, summary, product)].format(
        event=words["unknown"] if is_unknown else event_name(line.level, language),
        places=listed(line.places, _MOST_PLACES) or product.bulletin.heading,
        height=line.wave_height,
        earthquake=line.earthquake,
        region=line.region,
        former=line.former_level and event_name(line.former_level, language),
    )
    if line.stretch and not line.other_event:
        text += f", {line.stretch}"
    if line.kind is LineKind.ALERT and line.wave_height:
        text += ", " + words["height"].format(height=line.wave_height)
    if line.arrival:
        text += ", " + words["passed" if line.arrival_passed else "arrival"].format(
            time=line.arrival_text
        )
        text += f" ({line.arrival_place})" if line.arrival_place else ""
    return text


def _issued(summary: Summary, product: Product) -> str:
    """In UTC, as the bulletin gives it, unless it would stand beside a wave's local time."""
    issued = product.bulletin.issued
    if arrival := next(filter(None, (line.arrival for line in summary.own)), None):
        issued = issued.astimezone(arrival.tzinfo)
    return f"{issued:%H:%M} {zone_name(issued, summary.language)}"


def _template(line: Line, summary: Summary, product: Product) -> str:
    beside_another = summary.own[0].earlier and not summary.outdated
    if line.kind is LineKind.ALERT:
        return "earlier" if line.earlier and not summary.outdated else "alert"
    if line.kind is LineKind.MESSAGE:
        is_test = line.level is Level.NONE and product.bulletin.status is Status.TEST
        return "test" if is_test else "alert"
    if line.region:
        return "confirmed" if line.confirmed else "in-region"
    if line.kind is LineKind.UNCERTAIN and not (line.level.is_alert or line.earlier):
        known = (place for each in summary.own if each.level.is_alert for place in each.places)
        return "unread" if line.places and set(line.places) <= set(known) else "uncertain"
    if line.former_level:
        return "ended-level"
    if line.other_event:
        return "ended-earthquake" if line.earthquake else "ended-another"
    if line.kind is LineKind.ENDED and product.bulletin.level is Level.CANCELLATION:
        return "alert"
    if line.kind is LineKind.NOT_NAMED and beside_another:
        return "for-others"
    return line.kind.value


def _other(line: Line, language: str) -> str:
    """The bare level, so that nobody at a glance takes another coast's alert for their own."""
    name = event_name(line.level, language).lower()
    level = name.removeprefix("tsunami ").removesuffix(" de tsunami")
    places = listed(line.places, _MOST_OTHER_PLACES)
    return _words(language)["other"].format(level=level, places=places)


def _words(language: str) -> dict[str, str]:
    return _WORDS.get(language, _WORDS["en"])
