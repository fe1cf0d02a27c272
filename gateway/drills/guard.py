"""The guard that keeps tests and exercises out of an actual alert."""

from gateway.alerts import Coast, History, standing_messages


def reason_to_wait(history: History, now: float) -> str | None:
    """Why no test or exercise may go out just now. An uncertain alert counts as an alert."""
    everywhere = Coast((), history.geography)
    answer = history.actual.answer(everywhere, now)
    if answer.in_force:
        return f"an actual alert is in force ({answer.in_force[0].source.product.subject})"
    if answer.uncertain:
        product = answer.uncertain[0].source.product
        return (
            f"an actual alert may be in force ({product.subject}); if you know that it is over,"
            f" close it with `tsunami-gateway alerts close {product.event_id}`"
        )
    for each in standing_messages(history, everywhere, now):
        if each.announcement.kind.is_order:
            return (
                f"the office's order stands ({each.product.subject}); if it is over, lift it with"
                " `tsunami-gateway message all-clear`"
            )
    return None
