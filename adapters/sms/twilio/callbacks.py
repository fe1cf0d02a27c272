"""What Twilio posts back: the fate of a message, or a recipient's reply."""

from adapters.sms.backend import confirm
from adapters.sms.twilio.errors import can_be_mended
from gateway.contract import Context, State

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
    await confirm(context, sid, state, detail)
