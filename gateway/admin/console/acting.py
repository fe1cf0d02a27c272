"""The console's buttons. Each performs an `Action`, and the dangerous ones ask first."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar
from urllib.parse import quote

from aiohttp import web
from pydantic import ValidationError

from gateway.admin.console.banners import Banner, banners_of
from gateway.admin.console.callers import ACTOR
from gateway.admin.console.records import HeldView, held_view
from gateway.admin.console.renderer import Records
from gateway.admin.console.screen import SCREEN
from gateway.admin.console.views import HOME, form_of, go_to, read, show, wants_page, way_back
from gateway.admin.keys import ACTION_RUNNER
from gateway.common.errors import GatewayError
from gateway.common.rights import Right
from gateway.common.text import one_line
from gateway.common.times import duration
from gateway.config.setup import Setup
from gateway.operations.actions import (
    ACTIONS,
    Action,
    approvals,
    attention,
    channels,
    commtests,
    exercises,
    resend,
)
from gateway.operations.actions.alerts import CloseAlert
from gateway.operations.actions.base import mistakes
from gateway.store import Transaction, overview
from gateway.store.overview import Head
from gateway.web.keys import LIVE
from gateway.web.responses import error_response, json_response

routes = web.RouteTableDef()

ActionT = TypeVar("ActionT", bound=Action[Any])

_NOT_ARGUMENTS = ("csrf", "back", "sure")


@dataclass(frozen=True, slots=True)
class Question:
    heading: str
    consequence: str
    button: str
    cautions: list[str] = field(default_factory=list)
    product: Head | None = None
    held: HeldView | None = None
    uncertain: list[Banner] = field(default_factory=list)
    needs_force: bool = False
    needs_address: bool = False


@routes.post(HOME + "/actions/{name}")
async def act(request: web.Request) -> web.Response:
    """Perform an action from a form. A dangerous one answers with a question, until `sure`."""
    model = ACTIONS.get(request.match_info["name"])
    # A scenario carries bulletins, which no session may submit.
    if model is None or model.right is Right.SUBMIT:
        raise web.HTTPNotFound
    request[ACTOR].require(model.right)
    form = await form_of(request)
    back = way_back(form.get("back", ""))
    arguments = {
        name: one_line(value) for name, value in form.items() if name not in _NOT_ARGUMENTS
    }
    try:
        action = action_from(model, _with_zone(arguments))
        if not form.get("sure") and (question := await _question(request, action)):
            asked = {"action": action.name, "arguments": arguments, "back": back}
            return await show(
                request, "question.html", None, status=200, question=question, **asked
            )
        return await perform(request, action, back)
    except GatewayError as error:
        if wants_page(request):
            return go_to(request, back, str(error), done=False)
        return error_response(400, str(error))


async def perform(request: web.Request, action: Action[Any], back: str) -> web.Response:
    """Perform an action, and send the browser to a page that says what was done."""
    said = await request.app[ACTION_RUNNER].perform(action, request[ACTOR])
    await request.app[SCREEN].update(at_once=True)
    return go_to(request, back, said) if wants_page(request) else json_response({"message": said})


def action_from(model: type[ActionT], arguments: Mapping[str, object]) -> ActionT:
    try:
        return model.model_validate(arguments)
    except ValidationError as failure:
        raise GatewayError(mistakes(failure)) from None


def _with_zone(arguments: dict[str, str]) -> dict[str, str]:
    """A browser's time field has no zone, and ours are labelled UTC."""
    given = {name: value for name, value in arguments.items() if name != "at"}
    return given | {"at": f"{at}Z"} if (at := arguments.get("at")) else given


async def _question(request: web.Request, action: Action[Any]) -> Question | None:
    match action:
        case approvals.Approve():
            raise web.HTTPSeeOther(f"{HOME}/approvals/{quote(action.id, safe='')}")
        case approvals.Decline():
            return await read(request, partial(_about_declining, action.id))
        case CloseAlert():
            return await read(request, partial(_about_closing, action.event))
        case resend.Resend():
            return _about_resending(await request.app[ACTION_RUNNER].part_for(action).plan(action))
        case attention.Release() | attention.Discard():
            return _about_held(action, await read(request, partial(held_view, action.id)))
        case channels.Pause() | channels.TryChannel():
            return _about_channel(request.app[LIVE].setup, action)
        case attention.ClearAlarms(subject=None):
            text = "This fixes nothing, and also clears any that came since you last looked."
            return Question(f"Clear all {action.kind or 'open'} alarms?", text, "Clear them all")
        case commtests.StartCommTest():
            text = "A message labelled TEST goes at once to everyone on a route that takes tests."
            return Question("Start a communication test?", text, "Start the test")
        case commtests.CloseCommTest():
            text = "Its result is fixed and its report mailed. Later replies count as late."
            return Question("Close the communication test early?", text, "Close the test")
        case exercises.StopExercise():
            text = "Its remaining messages are never sent, and it cannot be resumed."
            return Question(f"Stop exercise {action.exercise}?", text, "Stop the exercise")
        case exercises.ResumeExercise():
            text = "Its remaining messages go out, labelled EXERCISE."
            return Question(f"Resume exercise {action.exercise}?", text, "Resume the exercise")
    return None


def _about_declining(product_id: str, tx: Transaction, _: Records) -> Question:
    return Question(
        "Decline this product?",
        "The routes that wait will never send it. The public site stops saying that it is being"
        " assessed. While an alert that the public has not been given stands, the site says only"
        ' "Follow official instructions", so send a message that says what you have decided.',
        "Decline it",
        product=overview.heads(tx, [product_id]).get(product_id),
    )


def _about_closing(event_id: str, tx: Transaction, records: Records) -> Question:
    banners = banners_of(tx, records.alerts.history(tx), records.setup, time.time())
    if not (uncertain := [each for each in banners.uncertain if each.event_id == event_id]):
        raise GatewayError("that event has no uncertain alert now")
    return Question(
        "Close this uncertain alert?",
        "The public site will say that it has ended. Those who were told of it get a notice,"
        " unless they are still under another alert.",
        "Close the alert",
        ["Close it only when the warning centre has confirmed that it is over."],
        uncertain=uncertain,
    )


def _about_resending(plan: resend.ResendPlan) -> Question:
    first, count = plan.targets[0], len(plan.targets)
    cautions = [f"Take care: {plan.doubt}."] if plan.doubt else []
    if plan.refusals:
        cautions.append(f"Left out: {resend.explain(plan.refusals)}.")
    return Question(
        f"Resend to {resend.describe(first) if count == 1 else f'{count:,} addresses'}?",
        "It goes out as it was written, as a new message with a new row in the log.",
        "Resend",
        cautions,
        product=plan.product,
        needs_force=bool(plan.doubt),
    )


def _about_held(action: Action[Any], held: HeldView | None) -> Question:
    if held is None:
        raise GatewayError("that is no longer held")
    if isinstance(action, attention.Discard):
        return Question("Discard this?", "It is deleted, and never sent.", "Discard it", held=held)
    text = "It goes at once to everyone on its routes, as news."
    if held and held.item.kind == "unproved":
        text = f"Anyone could have sent it, so first check it with the warning centre. {text}"
    return Question("Release this bulletin?", text, "Send it now", held=held)


def _about_channel(setup: Setup, action: channels.Pause | channels.TryChannel) -> Question:
    config = setup.channel(action.channel)
    if isinstance(action, channels.Pause):
        expiry = duration(60 * config.settings.expire_minutes)
        text = f"Nothing goes out on it, not even a warning. What waits expires after {expiry}."
        return Question(f"Pause channel {action.channel}?", text, "Pause the channel")
    return Question(
        f"Test channel {action.channel}?",
        "One message labelled TEST goes out on it now.",
        "Send the test",
        needs_address=bool(config.adapter.address_column),
    )
