"""What Twilio posts back: the fate of a message, or a recipient's reply."""

from adapters.sms.errors import can_be_mended
from adapters.sms.settings import SmsSettings
from adapters.twilio import signed_fields
from gateway.contract import Callback, Context, Refused, State

_FINAL = {
    "delivered": State.DELIVERED,
    "read": State.DELIVERED,
    "undelivered": State.FAILED,
    "failed": State.FAILED,
    "canceled": State.FAILED,
}


async def take(form: dict[str, str], context: Context) -> None:
    status = form.get("MessageStatus") or form.get("SmsStatus", "received")
    if status == "received" and form.get("From"):
        await context.reply(form["From"], form.get("Body", ""))
    # Callbacks come in any order, so the states on the way say nothing.
    elif status in _FINAL and form.get("MessageSid"):
        await _confirm(form["MessageSid"], status, form.get("ErrorCode", ""), context)


async def _confirm(sid: str, status: str, code: str, context: Context) -> None:
    state = _FINAL[status]
    detail = f"the provider reports {status}" + (f", error {code}" if code else "")
    if status in ("failed", "undelivered") and can_be_mended(code):
        state = State.QUEUED
        context.alarm(f"an SMS did not arrive, and is sent again if it is still news: {detail}")
    await context.confirm(sid, state, detail)


def verified(request: Callback, channel: SmsSettings) -> dict[str, str]:
    """The fields of a callback that Twilio has signed. Any other raises `Refused`."""
    if not channel.twilio:
        raise Refused("the stub takes no callbacks")
    return signed_fields(request, channel.twilio)
