"""The forms that send the office's own words: write, look at what would go out, and confirm.

A real message and a test have different addresses, so no field of a form can turn one into the
other.
"""

from dataclasses import dataclass
from typing import Any, Self

from aiohttp import web
from multidict import MultiDict

from gateway.admin.console.acting import action_from, perform
from gateway.admin.console.callers import ACTOR
from gateway.admin.console.views import HOME, show
from gateway.admin.keys import ACTION_RUNNER
from gateway.bulletin import Status
from gateway.common.errors import GatewayError
from gateway.operations.actions.messages import IssueMessage
from gateway.products.announcement import Kind
from gateway.web.forms import read_form
from gateway.web.keys import LIVE

routes = web.RouteTableDef()

_PATH = HOME + "/message/{mode:real|test}"
_KINDS = [kind for kind in Kind if kind is not Kind.RETRACTION]


@dataclass(frozen=True, slots=True)
class Draft:
    """Draft is what the operator has filled in. Each step carries it on, so that none is lost."""

    areas: str
    languages: list[str]
    kind: str = ""
    text: str = ""
    text_es: str = ""

    @classmethod
    def of(cls, form: MultiDict[str]) -> Self:
        texts = {name: form.get(name, "") for name in ("areas", "kind", "text", "text_es")}
        return cls(languages=form.getall("languages", []), **texts)

    def action(self, status: Status, confirm: str) -> IssueMessage:
        if not self.kind:
            raise GatewayError("choose what to say")
        if not self.areas.strip(", "):
            raise GatewayError("name the areas that it is for")
        if not self.languages:
            raise GatewayError("choose at least one language")
        words = {"kind": self.kind, "text": self.text, "text_es": self.text_es}
        reach = {"areas": self.areas, "languages": self.languages}
        return action_from(
            IssueMessage, words | reach | {"status": status.value, "confirm": confirm}
        )


@routes.get(f"{HOME}/message")
async def choose(request: web.Request) -> web.Response:
    """The choice between a real message and a test, or else who has the right to send one."""
    return await show(request, "message_choice.html")


@routes.get(_PATH)
async def message_form(request: web.Request) -> web.Response:
    """The form for a real message, or for a test."""
    request[ACTOR].require(IssueMessage.right)
    setup = request.app[LIVE].setup
    draft = Draft(", ".join(setup.config.gateway.home), list(setup.prepared.languages))
    return await _page(request, "message.html", draft)


@routes.post(_PATH)
async def message_step(request: web.Request) -> web.Response:
    """Show what each channel would say and how many would get it. With `step=send`, send it."""
    (actor := request[ACTOR]).require(IssueMessage.right)
    form = await read_form(request)
    draft, step, refusal = Draft.of(form), form.get("step"), ""
    if step == "edit":
        return await _page(request, "message.html", draft)
    try:
        action = draft.action(_status(request), form.get("confirm", "")).by(actor)
        if step == "send":
            try:
                return await perform(request, action, HOME)
            except GatewayError as error:
                refusal = str(error)
        preview = await action.preview(request.app[ACTION_RUNNER].part_for(action))
    except GatewayError as error:
        return await _page(request, "message.html", draft, str(error))
    shown = {"preview": preview, "confirmation": action.confirmation}
    return await _page(request, "message_check.html", draft, refusal, **shown)


def _status(request: web.Request) -> Status:
    return Status.ACTUAL if request.match_info["mode"] == "real" else Status.TEST


async def _page(
    request: web.Request, template: str, draft: Draft, error: str = "", **values: Any
) -> web.Response:
    values |= {"is_real": _status(request) is Status.ACTUAL, "kinds": _KINDS, "here": request.path}
    return await show(
        request, template, None, status=400 if error else 200, draft=draft, error=error, **values
    )
