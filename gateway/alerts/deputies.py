"""Says why a deputy gets a message about someone else's coast."""

from collections.abc import Iterable
from dataclasses import replace

from gateway.alerts.summary import Summary
from gateway.products.product import listed

_MOST_NAMES = 3
_WORDS = {
    "en": {
        "subject": "To you as deputy for {names}",
        "silent": " (no answer)",
        "role": "You get this message as the deputy for {names}."
        " It was meant for them, so it may not be about your own coast.",
        "away": " (away)",
        "cover": " They are away. Please act in their place.",
        "plea": " They have not answered. Please confirm it, and act in their place.",
    },
    "es": {
        "subject": "Para usted como suplente de {names}",
        "silent": " (sin respuesta)",
        "role": "Recibe este mensaje como suplente de {names}."
        " Puede referirse a una costa distinta de la suya.",
        "away": " (ausente)",
        "cover": " Por su ausencia, le rogamos que actúe en su lugar.",
        "plea": " Nadie ha respondido. Por favor, confírmelo y actúe en su lugar.",
    },
}


def for_deputy(
    summary: Summary, names: Iterable[str], *, unanswered: bool = False, away: bool = False
) -> Summary:
    """The summary of these contacts' coasts, as their deputy is to get it."""
    words = _WORDS.get(summary.language, _WORDS["en"])
    who = listed(tuple(dict.fromkeys(names)), _MOST_NAMES)
    remark = words["subject"].format(names=who) + words["silent"] * unanswered
    request = words["plea"] * unanswered + words["cover"] * away
    return replace(
        summary,
        subject=f"{summary.subject}. {remark}{words['away'] * away}",
        deputy_for=who,
        unanswered=unanswered,
        deputy_note=words["role"].format(names=who) + request,
    )
