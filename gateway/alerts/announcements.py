"""Decides what each reader is told with an announcement: its words, and then what else stands."""

from dataclasses import replace

from gateway.alerts.coast import Coast
from gateway.alerts.lines import Fact, LineWriter, standing_facts
from gateway.alerts.locations import locations_in, same_codes
from gateway.alerts.messages import standing
from gateway.alerts.naming import place_list
from gateway.alerts.subjects import phrase
from gateway.alerts.summary import Announced, Line, LineKind, Summary
from gateway.bulletin import Level, Status
from gateway.common.text import squeeze
from gateway.products.announcement import Announcement, Kind, Version
from gateway.products.announcing import reason_word

_LONGEST_TEXT_IN_A_SUBJECT = 80
_WORDS = {
    "en": {
        "centre": "From the warning centre: {lines}.",
        "order": "This order still stands: {order}.",
        "none": "No tsunami alert is known to be in force for {places}.",
        "none anywhere": "No tsunami alert is known to be in force.",
        "unsure": "It is not certain whether another alert applies. Wait for the next message.",
    },
    "es": {
        "centre": "Del centro de alerta: {lines}.",
        "order": "Sigue vigente esta orden: {order}.",
        "none": "No consta ninguna alerta de tsunami vigente para {places}.",
        "none anywhere": "No consta ninguna alerta de tsunami vigente.",
        "unsure": "No hay certeza de si rige otra alerta. Espere el próximo mensaje.",
    },
}


def announced(summary: Summary, announcement: Announcement, writer: LineWriter) -> Summary:
    """The summary of an announcement. `writer` writes in the language of one of its versions."""
    update, coast = writer.update, writer.coast
    version = _for_coast(announcement, announcement.version(writer.language), coast)
    is_actual = update.product.bulletin.status is Status.ACTUAL
    lines = _standing_lines(writer) if is_actual else ()
    order = _standing_order(writer) if is_actual else ""
    message = Line(kind=LineKind.MESSAGE, level=Level.NONE, places=(version.about,))
    summary = replace(summary, own=(message, *lines), locations=(), expires=None)
    words, typed = _WORDS[version.language], version.text
    rest = [words["order"].format(order=order)] if order else []
    if lines:
        said = "; ".join(phrase(line, summary, update.product) for line in lines)
        rest.append(words["centre"].format(lines=said))
    remark = ""
    if announcement.kind is Kind.RETRACTION:
        typed = f"{reason_word(version.language)}: {typed}"
        summary = _with_locations(summary, announcement, writer) if is_actual else summary
        if is_actual and not rest:
            key = "unsure" if update.lacks else "none" if coast.places else "none anywhere"
            remark = words[key].format(places=", ".join(writer.names()))
    lead = " - ".join(filter(None, (summary.label, f"{version.headline} ({announcement.sender})")))
    gist = _shortened(typed) if announcement.kind is Kind.TEXT else ""
    places = announcement.areas if announcement.kind is Kind.EVACUATE else ()
    codes = (code for place in places for code in same_codes(place, coast.geography))
    return replace(
        summary,
        subject=squeeze(" ".join([f"{lead}.", _sentence(gist), *rest])).removesuffix("."),
        order=order,
        announced=Announced(
            kind=announcement.kind.value,
            sender=announcement.sender,
            title=version.title,
            about=version.about,
            advice=version.advice,
            short=version.short,
            text=_sentence(typed),
            remark=remark,
            codes=tuple(dict.fromkeys(codes)),
        ),
        note="\n".join(
            filter(None, (f"{lead}.", version.advice * is_actual, _sentence(typed), *rest, remark))
        ),
    )


def with_order(summary: Summary, writer: LineWriter) -> Summary:
    """A centre's bulletin, and above all its end, must not seem to lift the office's order."""
    if summary.label or not (writer.update.announced and (order := _standing_order(writer))):
        return summary
    said = _WORDS.get(summary.language, _WORDS["en"])["order"].format(order=order)
    return replace(summary, order=order, subject=f"{summary.subject}. {said.removesuffix('.')}")


def _for_coast(announcement: Announcement, version: Version, coast: Coast) -> Version:
    """A message names the reader's own places, so that a long list cannot hide them."""
    own = [place for place in announcement.areas if coast.overlaps(place)]
    if announcement.kind is Kind.RETRACTION or not own:
        return version
    return replace(version, about=place_list(own, version.language, coast.geography))


def _standing_lines(writer: LineWriter) -> tuple[Line, ...]:
    update, found = writer.update, list[Fact]()
    for part in writer.coast.parts():
        found += standing_facts(update.after, part, update)
        if update.after.answer(part, update.time).evaluating:
            found.append(Fact(LineKind.EVALUATING, Level.NONE, part, earlier=True))
    return writer.own(found)


def _standing_order(writer: LineWriter) -> str:
    """The latest other order of the office that holds on the reader's coast."""
    update, coast = writer.update, writer.coast
    for each in standing(update.announced, update.after, coast, update.time):
        if each.announcement.kind.is_order and each.product.id != update.product.id:
            title = each.announcement.version(writer.language).title
            return f"{title}: {place_list(each.places, writer.language, coast.geography)}"
    return ""


def _with_locations(summary: Summary, retraction: Announcement, writer: LineWriter) -> Summary:
    """Radio must know which warnings stand without the product, to sound each of them once."""
    update = writer.update
    threads = [
        thread
        for thread in update.after.threads.values()
        if update.product.event_id in thread.event_ids
        if thread.latest.leader.product.thread == retraction.thread
    ]
    expires = max((a.expires for thread in threads for a in thread.open_alerts), default=None)
    return replace(summary, locations=locations_in(threads, writer.coast), expires=expires)


def _shortened(text: str) -> str:
    most = _LONGEST_TEXT_IN_A_SUBJECT
    return text if len(text) <= most else f"{text[: most - 3].rstrip()}..."


def _sentence(text: str) -> str:
    return text if not text or text[-1] in ".!?" else f"{text}."
