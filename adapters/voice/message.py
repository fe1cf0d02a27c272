"""All that is said in one call: the recipient's own wording, and the words around it."""

from dataclasses import dataclass
from typing import Self

from adapters.speech import script
from gateway.contract import Delivery

_WORDS = {
    "en": {
        "prompt": "Press 1 to confirm that you have this message.",
        "again": "I repeat.",
        "thanks": "Thank you. You have confirmed.",
        "actual": "End of message.",
        "test": "This was a test.",
        "exercise": "This was an exercise.",
        "test, with an alert": "The alert is real. Only this call was a test.",
        "exercise, with an alert": "The alert is real. Only this call was an exercise.",
    },
    "es": {
        "prompt": "Marque 1 para confirmar que recibió este mensaje.",
        "again": "Repito.",
        "thanks": "Gracias. Ha confirmado.",
        "actual": "Fin del mensaje.",
        "test": "Esto fue una prueba.",
        "exercise": "Esto fue un ejercicio.",
        "test, with an alert": "La alerta es real. Solo esta llamada fue una prueba.",
        "exercise, with an alert": "La alerta es real. Solo esta llamada fue un ejercicio.",
    },
}


@dataclass(frozen=True, slots=True)
class Message:
    """Message holds the parts of a call. The reading and the prompt are said twice."""

    language: str
    reading: str
    """The recipient's own wording. That of a test or an exercise says so first."""
    prompt: str
    """It asks for the key. It is empty if this recipient is not asked to acknowledge."""
    again: str
    thanks: str
    closing: str
    """The last words of every call. Those of a test or an exercise say so once more."""

    @classmethod
    def of(cls, delivery: Delivery, most_places: int = 12) -> Self:
        spoken = script(delivery, most_places=most_places)
        words, status = _WORDS[spoken.language], delivery.product.bulletin.status
        return cls(
            language=spoken.language,
            reading=spoken.text,
            prompt=words["prompt"] if delivery.acknowledge_url else "",
            again=words["again"],
            thanks=words["thanks"],
            closing=words[f"{status}, with an alert" if delivery.summary.actual else status],
        )
