"""What Twilio's error codes say about trying again.

A code that is not listed here is taken for a fault that can be fixed, such as a full queue
(30001), a message that waited too long (30036) or a region that the account has not enabled
(21408).
"""

ABOUT_THE_NUMBER = {
    "21211": "the number is not valid",
    "21610": "the recipient opted out",
    "21614": "the number takes no SMS",
    "30003": "the telephone cannot be reached",
    "30004": "the number blocks the message",
    "30005": "the number is unknown",
    "30006": "the number takes no SMS",
}
"""Sending again would not help."""

ABOUT_NUMBER_OR_SENDER = {
    "21608": "a trial account may not send to this number",
    "21612": "the sender cannot reach this number",
    "30007": "the carrier filtered the message",
}
"""Sending again would not help, unless every number is refused and the account is then fixed."""


def can_be_mended(code: str) -> bool:
    return bool(code) and code not in ABOUT_THE_NUMBER | ABOUT_NUMBER_OR_SENDER
