"""A voice circuit or a telephone, worked by the watchstander from a script and a roll call."""

from collections.abc import Iterator, Sequence

from gateway.contract import Adapter, ChannelSettings, Delivery, Line, LineKind, Product, Receipt

_WORDS = {
    "en": {
        "call": "Attention all stations. This is {caller}.",
        "label": "{label}, {label}, {label}. This is not an actual alert.",
        "actual": "What follows is not a test.",
        "issued": "Issued at {time:%H%M} UTC.",
        "late": "This bulletin came late, so it is not certain that it still holds.",
        "earthquake": "Earthquake of magnitude {magnitude:g}{place}.",
        "alert": "A {level} is in force for {places}.",
        "earlier": "A {level} is still in force for {places}.",
        "uncertain": "It is not certain for {places}. A {level} may be in force.",
        "evaluating": "The tsunami danger is still being evaluated for {places}.",
        "forecast": "No alert is given for {places}.",
        "ended": "The tsunami alert has ended for {places}.",
        "ended-earthquake": "The alert for another earthquake has ended ({earthquake}).",
        "ended-level": "The {level} has ended.",
        "passed": "The first wave was due{place} at {time}.",
        "ended-another": "Another alert has ended.",
        "not-named": "This bulletin does not name {places}.",
        "elsewhere": "On other coasts, a {level} is in force for {places}.",
        "stretch": "That is the coast from {}.",
        "more": "{} and {} more",
        "height": "Waves of {height} are forecast.",
        "arrival": "The first wave is expected{place} at {time}.",
        "at": " at {}",
        "warning": "tsunami warning",
        "advisory": "tsunami advisory",
        "watch": "tsunami watch",
        "threat": "tsunami threat",
        "none": "tsunami alert",
        "do.warning": "On that coast, move inland or to high ground now.",
        "do.advisory": "On that coast, stay out of the water, off beaches and out of harbours.",
        "do.watch": "On that coast, be ready to leave, and listen for the next message.",
        "do.threat": "National authorities decide what to do on that coast.",
        "do.uncertain": "Keep people off that coast until this is settled.",
        "do.ended": "Stay away from that coast until local officials say it is safe.",
        "repeat": "I say again: {lead}",
        "roll": "Stand by for roll call.",
    },
    "es": {
        "call": "Atención a todas las estaciones. Habla {caller}.",
        "label": "{label}, {label}, {label}. Esto no es una alerta real.",
        "actual": "Lo que sigue no es una prueba.",
        "issued": "Emitido a las {time:%H%M} UTC.",
        "late": "Este boletín llegó con retraso, y no hay certeza de que siga vigente.",
        "earthquake": "Terremoto de magnitud {magnitude:g}{place}.",
        "alert": "Hay {level} para {places}.",
        "earlier": "Sigue vigente {level} para {places}.",
        "uncertain": "No hay certeza para {places}. Puede haber {level}.",
        "evaluating": "Aún se evalúa el peligro de tsunami para {places}.",
        "forecast": "No se da alerta para {places}.",
        "ended": "La alerta de tsunami ha terminado para {places}.",
        "ended-earthquake": "Ha terminado la alerta por otro terremoto: {earthquake}.",
        "ended-level": "Ya no hay {level}.",
        "passed": "La primera ola se esperaba{place} a las {time}.",
        "ended-another": "Ha terminado otra alerta.",
        "not-named": "Este boletín no menciona {places}.",
        "elsewhere": "En otras costas, hay {level} para {places}.",
        "stretch": "Es la costa desde {}.",
        "more": "{} y {} más",
        "height": "Se prevén olas de {height}.",
        "arrival": "La primera ola se espera{place} a las {time}.",
        "at": " en {}",
        "warning": "un aviso de tsunami",
        "advisory": "una advertencia de tsunami",
        "watch": "una vigilancia de tsunami",
        "threat": "una amenaza de tsunami",
        "none": "una alerta de tsunami",
        "do.warning": "En esa costa, vaya ya tierra adentro o a un lugar alto.",
        "do.advisory": "En esa costa, salga del agua, de las playas y de los puertos.",
        "do.watch": "En esa costa, prepárese para salir y espere el próximo mensaje.",
        "do.threat": "Las autoridades nacionales deciden qué hacer en esa costa.",
        "do.uncertain": "Mantenga a la gente lejos de esa costa hasta que se aclare.",
        "do.ended": "No regrese a esa costa hasta que lo indiquen las autoridades locales.",
        "repeat": "Repito: {lead}",
        "roll": "Atentos al pase de lista.",
    },
}
_OTHER_PLACES_READ_OUT = 5


class ManualSettings(ChannelSettings):
    caller: str = "the tsunami warning centre"


class ManualAdapter(Adapter[ManualSettings]):
    """`sent` means that the call is on the roll. Only an answer makes it `acknowledged`."""

    settings_model = ManualSettings
    address_column = "phone"
    exclusive = True
    by_voice = True
    batch_size = 500

    @classmethod
    def preview(cls, settings: ManualSettings, delivery: Delivery) -> str:
        return _script(delivery, settings.caller)

    async def send(self, delivery: Delivery) -> Receipt:
        return (await self.send_batch([delivery]))[0]

    async def send_batch(self, deliveries: Sequence[Delivery]) -> Sequence[Receipt]:
        subject = deliveries[0].product.subject
        self.context.alarm(f"{subject}: read it out on {self.context.channel}, and call the roll")
        return [Receipt(detail="on the roll call")] * len(deliveries)

    def script(self, product: Product) -> str:
        return self.script_for(Delivery(product=product, key=product.id))

    def script_for(self, delivery: Delivery) -> str:
        return _script(delivery, self.settings.caller)


def _script(delivery: Delivery, caller: str) -> str:
    """Each coast is named with its own level, and then with its own action."""
    summary, bulletin = delivery.summary, delivery.product.bulletin
    words = _WORDS.get(summary.language, _WORDS["en"])
    label = [words["label"].format(label=summary.label)] if summary.label else []
    own = [list(_sentences(line, delivery, words)) for line in summary.own]
    lines = [words["call"].format(caller=caller), *map(" ".join, own)]
    lines += [summary.deputy_note] if summary.deputy_note else []
    lines.append(words["issued"].format(time=bulletin.issued))
    lines += [words["late"]] if summary.late else []
    # Beside an alert that an earlier bulletin raised, it could pass for that alert's earthquake.
    if (quake := bulletin.earthquake) and quake.magnitude and not summary.own[0].earlier:
        place = f", {quake.location}" if quake.location else ""
        lines.append(words["earthquake"].format(magnitude=quake.magnitude, place=place))
    lines += (_statement("elsewhere", line, words) for line in summary.elsewhere)
    lines.append(words["repeat"].format(lead=own[0][0]))
    actual = [" ".join(_sentences(line, delivery, words)) for line in summary.actual]
    real = [words["actual"], *actual] if actual else []
    return "\n".join([*label, *lines, *label, *real, words["roll"]])


def _sentences(line: Line, delivery: Delivery, words: dict[str, str]) -> Iterator[str]:
    if line.kind is LineKind.MESSAGE:
        is_all = len(delivery.summary.own) == 1 and not delivery.summary.actual
        yield (delivery.subject if is_all else delivery.product.subject).rstrip(".") + "."
        return
    if line.former_level:
        yield words["ended-level"].format(level=words[line.former_level])
        return
    if line.other_event:
        yield _statement("ended-earthquake" if line.earthquake else "ended-another", line, words)
        return
    is_earlier = line.kind is LineKind.ALERT and line.earlier
    yield _statement("earlier" if is_earlier else line.kind.value, line, words)
    if line.stretch:
        yield words["stretch"].format(line.stretch)
    if line.wave_height:
        yield words["height"].format(height=line.wave_height)
    if line.arrival:
        place = words["at"].format(line.arrival_place) if line.arrival_place else ""
        yield words["passed" if line.arrival_passed else "arrival"].format(
            place=place, time=line.arrival_text
        )
    if line.kind is LineKind.ALERT:
        yield words["do.threat" if line.international else f"do.{line.level}"]
    elif action := words.get(f"do.{line.kind}"):
        yield action


def _statement(key: str, line: Line, words: dict[str, str]) -> str:
    level, places = words.get(line.level.value, words["none"]), ", ".join(line.places)
    if key == "elsewhere" and (more := len(line.places) - _OTHER_PLACES_READ_OUT) > 0:
        places = words["more"].format(", ".join(line.places[:_OTHER_PLACES_READ_OUT]), more)
    return words[key].format(level=level, places=places, earthquake=line.earthquake)
