"""Bulletins of our own, and a CAP channel to play them on."""

from datetime import UTC, datetime, timedelta

from gateway.alerts import History
from gateway.bulletin import read
from gateway.cap import Composer, Message, Templates, Writer
from gateway.geo import Geography
from gateway.products.product import Product
from tests.cap.checks import Consumer, check_rules

START = datetime(2031, 3, 4, 10, 0, tzinfo=UTC)
TEMPLATES = Templates.load()
NAMES = {"W": "warning", "Y": "advisory", "A": "watch"}
SPANISH = {"warning": "AVISO", "advisory": "ADVERTENCIA", "watch": "VIGILANCIA"}
ACCIONES = {
    "warning": "SUBA A UN LUGAR ALTO.",
    "advisory": "SALGA DEL AGUA Y DE LA PLAYA.",
    "watch": "ESTE PREPARADO PARA ACTUAR.",
}


def at(minutes):
    return START + timedelta(minutes=minutes)


def _head(wmo_id, office, awips_id, minutes, title):
    time = at(minutes)
    centre = "NATIONAL" if office == "PAAQ" else "PACIFIC"
    return (
        f"{wmo_id} {office} {time:%d%H%M}\n{awips_id}\n\n{title}\n"
        f"NWS {centre} TSUNAMI WARNING CENTER\n{time:%H%M UTC %a %b %d %Y}\n\n"
    ).upper()


def _quake(origin):
    return (
        "PRELIMINARY EARTHQUAKE PARAMETERS\n---------------------------------\n"
        f"  * MAGNITUDE      8.1\n  * ORIGIN TIME    {at(origin):%H%M UTC %b %d %Y}\n"
        "  * COORDINATES    41.0 NORTH  125.5 WEST\n  * DEPTH          20 KM / 12 MILES\n"
        "  * LOCATION       OFF CAPE EXAMPLE\n\n"
    ).upper()


def segmented(
    minutes, *segments, number=1, kind="O", event=7, product="WEPA41 PAAQ TSUWCA", origin=None
):
    """Each segment is zones and actions, as in ("CAZ101-103", "CAN.W NEW.Y").

    It gives an earthquake only if `origin` gives its minute.
    """
    title = f"TSUNAMI MESSAGE NUMBER {number}"
    wmo_id, office, awips_id = product.split()
    text = _head(
        wmo_id, office, awips_id, minutes, title if kind == "O" else f"TEST...{title}...TEST"
    )
    for zones, actions in segments:
        text += f"{zones}-{at(minutes + 60):%d%H%M}-\n"
        for action, letter in (pair.split(".") for pair in actions.split()):
            begins = f"{at(minutes):%y%m%dT%H%MZ}" if action == "NEW" else "000000T0000Z"
            text += f"/{kind}.{action}.{office}.TS.{letter}.{event:04}.{begins}-000000T0000Z/\n"
        state = "IS CANCELLED" if action in ("CAN", "EXP") else "IS IN EFFECT"
        text += (
            f"COASTAL AREAS FROM NORTH HEAD TO SOUTH HEAD\n{at(minutes):%H%M UTC %a %b %d %Y}\n\n"
            f"...THE TSUNAMI {NAMES[letter]} {state} FOR THE COAST FROM NORTH HEAD TO\n"
            "   SOUTH HEAD...\n\nFOLLOW THE ADVICE OF LOCAL OFFICIALS.\n\n"
            f"{'' if origin is None else _quake(origin)}$$\n\n"
        ).upper()
    return text


def public(minutes, level, states="CALIFORNIA", number=1, cancelled=False):
    name = f"TSUNAMI {level.upper()}"
    text = _head("WEAK51", "PAAQ", "TSUAK1", minutes, f"PUBLIC TSUNAMI MESSAGE NUMBER {number}")
    if cancelled:
        text += f"...THE {name} IS CANCELLED...\n\n"
    else:
        text += f"...A {name} IS NOW IN EFFECT...\n\n{name} IN EFFECT FOR...\n\n"
        text += f"  * THE COASTAL AREAS OF {states}\n\n"
    return text + _quake(-5) + "$$\n"


def spanish(minutes, level, states="CALIFORNIA", number=1, cancelled=False):
    name = f"{SPANISH[level]} DE TSUNAMI"
    text = _head("WEAK61", "PAAQ", "TSUSPN", minutes, f"MENSAJE DE TSUNAMI NUMERO {number}")
    if cancelled:
        text += f"...EL {name} HA SIDO CANCELADO...\n\n"
    else:
        text += f"...UN {name} ESTA AHORA EN EFECTO...\n\n{name} EN EFECTO PARA...\n\n"
        text += f"  * AREAS COSTERAS DE {states}\n\n"
    return f"{text}ACCIONES RECOMENDADAS\n---------------------\n  * {ACCIONES[level]}\n\n$$\n"


def threat(minutes, *countries, number=1, origin=-5):
    """Without countries, the final message."""
    text = _head("WEPA40", "PHEB", "TSUPAC", minutes, f"TSUNAMI MESSAGE NUMBER {number}")
    text += f"...PTWC {'' if countries else 'FINAL '}TSUNAMI THREAT MESSAGE...\n\n" + _quake(origin)
    text += "TSUNAMI THREAT FORECAST\n-----------------------\n"
    if not countries:
        return text + "  * THE TSUNAMI THREAT HAS NOW PASSED.\n\n$$\n"
    return (
        f"{text}  * TSUNAMI WAVES REACHING 1 TO 3 METERS ABOVE THE TIDE LEVEL ARE\n"
        f"    POSSIBLE ALONG SOME COASTS OF\n\n      {'... '.join(countries)}.\n\n$$\n"
    )


def banded(minutes, bands, number=1):
    """A threat message with a list for each height, as in {"1 TO 3 METERS": "PERU"}."""
    text = threat(minutes, "PERU", number=number).partition("  * TSUNAMI WAVES REACHING")[0]
    for height, countries in bands.items():
        if height.startswith("LESS"):
            text += f"  * TSUNAMI WAVES ARE FORECAST TO BE {height} ABOVE THE\n"
            text += "    TIDE LEVEL FOR THE COASTS OF"
        else:
            text += f"  * TSUNAMI WAVES REACHING {height} ABOVE THE TIDE LEVEL ARE\n"
            text += "    POSSIBLE ALONG SOME COASTS OF"
        text += f"\n\n      {countries}.\n\n"
    return text + "$$\n"


def statement(minutes, number=1, origin=-5):
    title = f"TSUNAMI INFORMATION STATEMENT NUMBER {number}"
    text = _head("WEAK53", "PAAQ", "TIBAK1", minutes, title)
    return text + "...THIS IS A TSUNAMI INFORMATION STATEMENT...\n\n" + _quake(origin) + "$$\n"


class Channel:
    """Plays bulletins to a consumer, checking every document on the way."""

    def __init__(self, profile="cap", templates=TEMPLATES, signer=None, **composing):
        self.geography = Geography.load()
        self.history = History(self.geography)
        self.composer = Composer(self.geography, profile=profile, **composing)
        self.writer = Writer(self.geography, templates, profile=profile, signer=signer)
        self.consumer = Consumer()
        self.standing = ()
        self.now = None

    def play(self, bulletin, received=None, **options):
        """The new documents. By default a bulletin comes at its issue, or at once if it is late."""
        if isinstance(bulletin, str):
            bulletin = read(bulletin, now=START)
        self.now = received or max(self.now or bulletin.issued, bulletin.issued)
        product_id = f"{bulletin.issued:%Y%m%dT%H%MZ}-{bulletin.fingerprint[:12]}"
        product = Product(id=product_id, bulletin=bulletin, received=self.now.timestamp())
        self.history, update = self.history.add(product)
        step = self.composer.compose(update, self.standing)
        # Through JSON, as after a restart.
        self.standing = [Message.from_json(message.to_json()) for message in step.standing]
        assert tuple(self.standing) == step.standing
        self.problems = step.problems
        self.xml = [
            self.writer.write(message, step.sources[message.source].bulletin, **options)
            for message in step.messages
        ]
        for xml in self.xml:
            check_rules(xml)
        documents = [self.consumer.receive(xml) for xml in self.xml]
        in_feed = {m.identifier for m in self.standing if m.expires > self.now}
        assert in_feed == {alert["identifier"] for alert in self.consumer.standing(self.now)}
        return documents

    def types(self, bulletin):
        return [alert["msgType"] for alert in self.play(bulletin)]

    def levels(self, status="Actual"):
        return self.consumer.levels(self.now, status)
