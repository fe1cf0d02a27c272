"""What an operator can do to the gateway. The API, the commands and the console share it."""

from gateway.operations.actions import (
    absences,
    alerts,
    approvals,
    attention,
    channels,
    commtests,
    configuration,
    exercises,
    messages,
    resend,
    retractions,
    silence,
)
from gateway.operations.actions.base import ACTIONS, Action, Actions

__all__ = [
    "ACTIONS",
    "Action",
    "Actions",
    "absences",
    "alerts",
    "approvals",
    "attention",
    "channels",
    "commtests",
    "configuration",
    "exercises",
    "messages",
    "resend",
    "retractions",
    "silence",
]
