"""Writes a message as CAP 1.2 XML."""

import re
from collections.abc import Iterable, Iterator
from datetime import timedelta
from functools import lru_cache

from lxml import etree

from gateway.bulletin import Bulletin, Level, Status
from gateway.cap.areas import describe
from gateway.cap.limits import WEA_POINTS, WEA_SHAPES
from gateway.cap.message import Message, Profile, Words
from gateway.cap.parameters import (
    Pair,
    cap_time,
    epicentre,
    ipaws_parameters,
    reaches_phones,
    tsunami_parameters,
)
from gateway.cap.signing import Signer
from gateway.cap.templates import Templates
from gateway.cap.words import brief, shorten
from gateway.geo import UNRESOLVED, Geography, Ring, sea_of

NAMESPACE = "urn:oasis:names:tc:emergency:cap:1.2"

HEADLINE_LENGTH = 160
_EAS_TEXT_LENGTH = 1800
_WEA_SEVERITIES = ("Severe", "Extreme")
_WEA_LIFETIME = timedelta(hours=24)
_WEA_LANGUAGES = ("en", "es")
_UGC = re.compile(r"[A-Z]{2}[CZ](?:\d{3}|ALL)")
_NAMES_A_PLACE = re.compile(r"\b(?:FOR|INCLUDES|PARA|INCLUYE)\b", re.IGNORECASE)
_NOT_XML = re.compile("[^\t\n\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


class Writer:
    """Writer makes the documents of one channel, in its profile and with its signature."""

    def __init__(
        self,
        geography: Geography,
        templates: Templates,
        *,
        profile: Profile = "cap",
        signer: Signer | None = None,
    ) -> None:
        if profile not in ("cap", "ipaws"):
            raise ValueError(f"the CAP profile must be cap or ipaws, not {profile!r}")
        self.profile = profile
        self._geography = geography
        self._templates = templates
        self._ipaws = profile == "ipaws"
        self._signer = signer

    def write(
        self,
        message: Message,
        bulletin: Bulletin,
        *,
        text_url: str | None = None,
        exercise: str | None = None,
    ) -> bytes:
        """The document for a message. `bulletin` is that of its source."""
        alert = etree.Element(f"{{{NAMESPACE}}}alert", nsmap={None: NAMESPACE})
        cited = (*(message.history if self._ipaws else ()), *message.references)
        triples = dict.fromkeys(f"{r.sender},{r.identifier},{cap_time(r.sent)}" for r in cited)
        _add_all(
            alert,
            ("identifier", message.identifier),
            ("sender", message.sender),
            ("sent", cap_time(message.sent)),
            ("status", message.status.capitalize()),
            ("msgType", message.msg_type),
            ("source", message.office),
            ("scope", "Public"),
            ("code", "IPAWSv1.0" if self._ipaws else ""),
            ("code", "profile:CAP-TSU:1.1"),
            ("note", self._note(message, exercise)),
            ("references", " ".join(triples)),
            ("incidents", message.incident),
        )
        shapes = self._shapes(message, bulletin)
        for words in self._languages(message):
            info = self._add_info(alert, message, bulletin, words, text_url)
            area = _add(info, "area")
            _add_all(area, ("areaDesc", self._area(message, words)), *shapes)
            _add_pairs(area, "geocode", self._geocodes(message))
        if self._signer:
            alert = self._signer.sign(alert)
        else:
            # Some validators strip indentation before verifying, so signed documents have none.
            etree.indent(alert)
        return etree.tostring(alert, xml_declaration=True, encoding="UTF-8")

    def headline(self, message: Message, bulletin: Bulletin) -> str:
        """The headline of the first `info`; that of a test or exercise starts with its label."""
        return self._headline(message, bulletin, self._languages(message)[0])

    def _languages(self, message: Message) -> list[Words]:
        found = list(message.words) or [Words(message.language)]
        if self._ipaws and reaches_phones(message) and not message.kind:
            present = {words.language for words in found}
            found += [Words(language) for language in _WEA_LANGUAGES if language not in present]
        return found

    def _add_info(
        self,
        alert: etree._Element,
        message: Message,
        bulletin: Bulletin,
        words: Words,
        text_url: str | None,
    ) -> etree._Element:
        templates, level, language = self._templates, message.section, words.language
        info = _add(alert, "info")
        _add_all(
            info,
            ("language", templates.tag(language)),
            ("category", "Geo"),
            ("event", templates.text(language, level, "event")),
            ("responseType", templates.value(_advice(message), "response_type")),
            ("urgency", templates.value(level, "urgency")),
            ("severity", self._severity(message)),
            ("certainty", templates.value(level, "certainty")),
        )
        # IPAWS insists on a SAME code; NWS is the one that stands for "none".
        same = templates.value(level, "same") or ("NWS" if self._ipaws else "")
        _add_pairs(info, "eventCode", [("SAME", same)])
        expires = message.expires
        if self._ipaws:
            expires = min(expires, message.sent + _WEA_LIFETIME)
        description, instruction = self._texts(message, words)
        _add_all(
            info,
            ("effective", cap_time(message.sent)),
            ("expires", cap_time(expires)),
            ("senderName", message.sender_name or templates.sender_name(message.office)),
            ("headline", self._headline(message, bulletin, words)),
            ("description", description),
            ("instruction", instruction),
            ("web", text_url or ""),
        )
        _add_pairs(info, "parameter", self._parameters(message, bulletin, language))
        if text_url:
            _add_all(
                _add(info, "resource"),
                ("resourceDesc", templates.text(language, "resource", "bulletin")),
                ("mimeType", "text/plain"),
                ("uri", text_url),
            )
        return info

    def _severity(self, message: Message) -> str:
        """WEA drops an alert that is less than severe, and a downgrade has to get through."""
        severity = self._templates.value(message.section, "severity")
        is_downgrade = message.ends_warning and message.level.is_alert
        if self._ipaws and is_downgrade and reaches_phones(message):
            return severity if severity in _WEA_SEVERITIES else _WEA_SEVERITIES[0]
        return severity

    def _parameters(self, message: Message, bulletin: Bulletin, language: str) -> Iterator[Pair]:
        yield from tsunami_parameters(message, bulletin)
        yield "ProductDefinition", self._templates.text(language, message.section, "definition")
        if self._ipaws:
            yield from ipaws_parameters(message, self._templates, language)

    def _note(self, message: Message, exercise: str | None) -> str:
        if message.status is Status.ACTUAL:
            return ""
        notice = self._templates.text(message.language, message.status, "notice")
        return f"{exercise}. {notice}" if exercise else notice

    def _headline(self, message: Message, bulletin: Bulletin, words: Words) -> str:
        label = self._templates.label(words.language, message.status)
        prefix = f"{label}: " if label else ""
        room = HEADLINE_LENGTH - len(prefix)
        area, text = brief(self._area(message, words)), words.headline
        if message.kind:
            return prefix + shorten(text, room)
        if not text or len(text) > room:
            text = self._templates.text(words.language, message.level, "headline", area)
        elif message.level is not Level.NONE and not _NAMES_A_PLACE.search(text):
            text = f"{text}: {area}"
        quake = bulletin.earthquake
        if message.is_statement and quake and quake.magnitude and quake.location:
            lead, news = words.headline, f": M{quake.magnitude:.1f} {quake.location}"
            if not lead or len(lead + news) > room:
                lead = self._templates.text(words.language, message.level, "event")
            text = lead + news
        return prefix + shorten(text, room)

    def _texts(self, message: Message, words: Words) -> tuple[str, str]:
        text, language = self._templates.text, words.language
        area = self._area(message, words)
        description = words.description or text(language, message.level, "description", area)
        if message.wave_height:  # It leads, so that no shortening loses it.
            description = f"{message.wave_height}: {area}\n\n{description}"
        instruction = words.instruction or text(language, _advice(message), "instruction")
        if message.status is not Status.ACTUAL:
            notice = text(language, message.status, "notice")
            description, instruction = f"{notice}\n\n{description}", f"{notice}\n\n{instruction}"
        if self._ipaws:
            # What to do matters most, but leave a third of the room for what is happening.
            reserved = min(len(description), _EAS_TEXT_LENGTH // 3)
            instruction = shorten(instruction, _EAS_TEXT_LENGTH - reserved)
            description = shorten(description, _EAS_TEXT_LENGTH - len(instruction))
        return description, instruction

    def _area(self, message: Message, words: Words) -> str:
        if words.language == message.language:
            return message.area_description
        named = words.area or describe(message.areas, self._geography, words.language)
        return named or message.area_description

    def _shapes(self, message: Message, bulletin: Bulletin) -> list[Pair]:
        codes = [code for code in message.areas if not code.startswith(UNRESOLVED)]
        shapes, points = (WEA_SHAPES, WEA_POINTS) if self._ipaws else (None, None)
        sea = sea_of(bulletin)
        rings = self._geography.polygons(codes, sea=sea, max_shapes=shapes, max_points=points)
        if not rings and message.is_statement:
            # As the centres do. For an alert it would put the danger out at sea.
            return [("circle", epicentre(bulletin.earthquake) or "")]
        return [("polygon", _polygon(ring)) for ring in rings]

    def _geocodes(self, message: Message) -> list[Pair]:
        same: set[str] = set()
        others = []
        for code in message.areas:
            place = self._geography.place(code)
            same.update(place.same if place else ())
            if _UGC.fullmatch(code):
                others.append(("UGC", code))
            elif place and place.iso:
                others.append(("ISO3166-2" if "-" in place.iso else "ISO3166-1", place.iso))
        return [*(("SAME", code) for code in sorted(same)), *dict.fromkeys(others)]


def _advice(message: Message) -> str:
    """The section whose advice applies. An international alert orders nobody to evacuate."""
    return Level.THREAT if message.level.is_alert and message.international else message.section


@lru_cache(1024)  # An event repeats the same rings in every bulletin.
def _polygon(ring: Ring) -> str:
    return " ".join(map(_point, ring))


def _point(point: tuple[float, float]) -> str:
    return ",".join(f"{degrees:.4f}".rstrip("0").rstrip(".") for degrees in point)


def _add(parent: etree._Element, tag: str) -> etree._Element:
    return etree.SubElement(parent, f"{{{NAMESPACE}}}{tag}")


def _add_all(parent: etree._Element, *children: Pair) -> None:
    """Adds those that have a text."""
    for tag, text in children:
        if text:
            _add(parent, tag).text = _NOT_XML.sub(" ", text)


def _add_pairs(parent: etree._Element, tag: str, pairs: Iterable[Pair]) -> None:
    for name, value in pairs:
        if value:
            _add_all(_add(parent, tag), ("valueName", name), ("value", value))
