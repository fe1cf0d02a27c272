"""What a reader is told first while approvals keep an alert for their coast from them."""

from dataclasses import replace

from gateway.alerts.coast import Coast
from gateway.alerts.subjects import subject_of
from gateway.alerts.summary import Summary, Withheld
from gateway.alerts.update import Update


def with_caution(summary: Summary, update: Update, coast: Coast) -> Summary:
    """No end, correction or statement may pass for an all-clear where a withheld alert stands.

    A message of the office needs no caution, since it is the decision that was waited for.
    """
    product, alerts = update.product, update.withheld_on(coast)
    if not alerts or summary.label or (product.announcement and not product.is_retraction):
        return summary
    waits = any(alert.source.product.id in update.waiting for alert in alerts)
    summary = replace(summary, withheld=Withheld.WAITING if waits else Withheld.UNSENT)
    if any(line.other_event for line in summary.own):
        summary = replace(summary, subject=subject_of(summary, product))
    if not (caution := summary.caution):
        return summary
    return replace(
        summary,
        subject=f"{caution} {summary.subject[:1].upper()}{summary.subject[1:]}",
        note="\n".join(filter(None, (caution, summary.note))),
    )
