"""Checks on CAP documents. They read only the XML and import nothing from the gateway."""

import re
from datetime import datetime
from functools import cache
from itertools import pairwise

from lxml import etree
from shapely import Polygon

NAMESPACE = "urn:oasis:names:tc:emergency:cap:1.2"
TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d-00:00")
LEVELS = {
    "Tsunami Warning": "warning",
    "Aviso de Tsunami": "warning",
    "Tsunami Advisory": "advisory",
    "Advertencia de Tsunami": "advisory",
    "Tsunami Watch": "watch",
    "Vigilancia de Tsunami": "watch",
    "Tsunami Potential Threat": "threat",
    "Posible Amenaza de Tsunami": "threat",
}


@cache
def _qualified(path):
    return "/".join(f"{{{NAMESPACE}}}{step}" for step in path.split("/"))


class Document:
    """`document["info/headline"]` is the first such text, `document.all(...)` all of them."""

    def __init__(self, xml):
        self.root = etree.fromstring(xml) if isinstance(xml, bytes) else xml

    def __getitem__(self, path):
        return self.root.findtext(_qualified(path))

    def all(self, path):
        return [element.text for element in self._find(path)]

    def values(self, path, name):
        pairs = map(Document, self._find(path))
        return [pair["value"] for pair in pairs if pair["valueName"] == name]

    def _find(self, path):
        return self.root.findall(_qualified(path))

    @property
    def infos(self):
        return [Document(info) for info in self._find("info")]

    @property
    def references(self):
        return [tuple(triple.split(",")) for triple in (self["references"] or "").split()]

    @property
    def areas(self):
        names = ("UGC", "ISO3166-1", "ISO3166-2")
        return [code for name in names for code in self.infos[0].values("area/geocode", name)]


@cache
def _schema(path):
    return etree.XMLSchema(etree.parse(path))


def check_schema(xml, shared):
    """The OASIS schema, from the folder that the `shared` fixture gives."""
    _schema(shared / "schemas" / "CAP-v1.2.xsd").assertValid(etree.fromstring(xml))


def check_rules(xml):
    """What CAP, and IPAWS if the document claims it, demand beyond the schema."""
    alert = Document(xml)
    assert re.fullmatch(r"[\w.-]+", alert["identifier"], re.ASCII)
    assert not re.search(r"[\s,<&]", alert["sender"])
    assert TIME.fullmatch(alert["sent"])
    assert bool(alert.references) == (alert["msgType"] != "Alert")
    assert len(set(alert.references)) == len(alert.references)
    for _, identifier, sent in alert.references:
        assert identifier != alert["identifier"], "cites itself"
        assert TIME.fullmatch(sent) and sent <= alert["sent"], "cites a later message"
    assert alert["status"] == "Actual" or alert["note"]
    assert alert.infos
    assert len(set(alert.all("info/language"))) == len(alert.infos)
    for info in alert.infos:
        _check_info(alert, info)
        if "IPAWSv1.0" in alert.all("code"):
            _check_ipaws(alert, info)


def _check_info(alert, info):
    assert TIME.fullmatch(info["expires"]) and info["expires"] > alert["sent"]
    assert "AllClear" not in info.all("responseType") or "-NOXX02-" in alert["identifier"]
    assert 0 < len(info["headline"]) <= 160
    if alert["status"] != "Actual":
        assert info["headline"].startswith(alert["status"].upper())
    assert info["description"].strip() and info["instruction"].strip()
    assert info["area/areaDesc"].strip()
    assert info["web"] is None or re.match(r"https?://", info["web"])
    for polygon in info.all("area/polygon"):
        _check_polygon(polygon)
    for circle in info.all("area/circle"):
        assert re.fullmatch(r"-?[\d.]+,-?[\d.]+ [\d.]+", circle)
    assert all(re.fullmatch(r"\d{6}", code) for code in info.values("area/geocode", "SAME"))


@cache
def _check_polygon(text):
    points = [tuple(map(float, pair.split(","))) for pair in text.split(" ")]
    assert len(points) >= 4 and points[0] == points[-1]
    assert all(abs(lat) <= 90 and abs(lon) <= 180 for lat, lon in points)
    assert all(abs(a[1] - b[1]) < 180 for a, b in pairwise(points))
    assert Polygon(points).is_valid, "edges cross"


def _check_ipaws(alert, info):
    (code,) = info.values("eventCode", "SAME")
    assert re.fullmatch(r"[A-Z]{3}", code) and code == alert.values("info/eventCode", "SAME")[0]
    assert info.values("parameter", "EAS-ORG")[0] in ("PEP", "EAS", "WXR", "CIV")
    assert len(info["description"]) + len(info["instruction"]) <= 1800
    assert (_time(info["expires"]) - _time(alert["sent"])).total_seconds() <= 24 * 3600
    polygons = info.all("area/polygon")
    assert len(polygons) + len(info.all("area/circle")) <= 10
    assert sum(len(polygon.split()) for polygon in polygons) <= 100
    assert not any(re.search(r"\.\d{5}", polygon) for polygon in polygons)
    assert len(info.values("area/geocode", "SAME")) <= 31
    if "CMAS" not in info.values("parameter", "BLOCKCHANNEL"):
        assert info.values("parameter", "CMAMtext")
    for name, limit in (("CMAMtext", 90), ("CMAMlongtext", 360)):
        for text in info.values("parameter", name):
            assert len(text) <= limit and not re.search(r"[{}\\^~\[\]|]", text)
    if "CMAS" not in info.values("parameter", "BLOCKCHANNEL") and alert["msgType"] != "Cancel":
        assert alert["status"] == "Actual"
        assert info["language"] in ("en-US", "es-US")
        assert info["urgency"] in ("Immediate", "Expected")
        assert info["severity"] in ("Extreme", "Severe")
        assert info["certainty"] in ("Observed", "Likely")
        assert len(info.values("parameter", "WEAHandling")) == 1


def _time(text):
    return datetime.fromisoformat(text)


class Consumer:
    """Knows only `references` and `expires`, and objects to what breaks the life cycle."""

    def __init__(self):
        self.seen = {}
        self.replaced = set()
        self.cancelled = set()

    def receive(self, xml):
        alert = Document(xml)
        assert alert["identifier"] not in self.seen, "an identifier is used twice"
        for sender, identifier, sent in alert.references:
            cited = self.seen[identifier]
            assert (cited["sender"], cited["sent"]) == (sender, sent)
            assert cited["status"] == alert["status"], "tests and actual alerts are mixed"
            assert cited["msgType"] != "Cancel", "cites a Cancel"
            if alert["msgType"] == "Update":
                assert identifier not in self.cancelled, "cites what was already cancelled"
            (self.cancelled if alert["msgType"] == "Cancel" else self.replaced).add(identifier)
        self.seen[alert["identifier"]] = alert
        return alert

    def standing(self, now):
        return [
            alert
            for identifier, alert in self.seen.items()
            if identifier not in self.replaced and identifier not in self.cancelled
            if _time(alert["info/expires"]) > now
        ]

    def levels(self, now, status="Actual"):
        """The level of every zone, state or country under an alert. None may have two."""
        levels = {}
        for _, area, level in self.alerts(now, status):
            assert area not in levels, f"{area} is under two alerts"
            levels[area] = level
        return levels

    def alerts(self, now, status="Actual"):
        """The incident, area and level of each alert, for when events may share an area."""
        return sorted(
            (alert["incidents"], area, LEVELS[alert["info/event"]])
            for alert in self.standing(now)
            if alert["info/event"] in LEVELS
            and alert["status"] == status
            and alert["msgType"] != "Cancel"
            for area in alert.areas
        )
