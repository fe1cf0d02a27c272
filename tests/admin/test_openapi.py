import json
import re

import pytest
from jsonschema import Draft202012Validator
from openapi_spec_validator import OpenAPIV31SpecValidator

from gateway.admin import app as admin
from gateway.admin.openapi import SHAPES
from gateway.operations.actions import ACTIONS
from gateway.site import app as site
from tests.admin.console.support import VOICE
from tests.rig import until
from tests.samples import alert


@pytest.fixture
async def described(rig):
    rig.configure(
        "[operators]\nacknowledge_minutes = 0.001\n" + VOICE["more"],
        routes=VOICE["routes"],
        contacts=VOICE["contacts"],
    )
    await rig.start()
    return (await rig.call("GET", "/api/openapi.json"))[1]


async def test_it_is_valid_and_the_command_prints_the_same(rig, described):
    OpenAPIV31SpecValidator(described).validate()
    assert json.loads((await rig.run("openapi")).out) == described


async def test_it_has_every_route_of_both_listeners_and_no_other(rig, described):
    served = {
        (url, route.method, re.sub(r":[^}]*", "", route.path))
        for url, app in {rig.admin: admin, rig.public: site}.items()
        for route in app.ROUTES
    }
    served.remove((rig.admin, "POST", "/api/actions/{name}"))
    served |= {(rig.admin, "POST", f"/api/actions/{name}") for name in ACTIONS}
    operations = {
        (operation["servers"][0]["url"], method.upper(), path): operation
        for path, methods in described["paths"].items()
        for method, operation in methods.items()
    }
    assert set(operations) == served
    assert set(SHAPES) <= {f"{method} {path}" for _, method, path in served}
    assert all(operation["summary"].endswith(".") for operation in operations.values())


async def test_real_answers_fit_their_schemas(rig, described):
    def check(holder, value):
        schema = holder["content"]["application/json"]["schema"]
        Draft202012Validator(schema | {"components": described["components"]}).validate(value)
        model = described["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
        assert set(value) <= set(model["properties"])

    async def call(method, path, **options):
        status, answer = await rig.call(method, path, **options)
        operation = described["paths"][path][method.lower()]
        check(operation["responses"][str(status)], answer)
        if "json" in options and status == 200:
            check(operation["requestBody"], options["json"])
        return status

    async def someone_is_to_be_called():
        return (await rig.call("GET", "/api/calls"))[1]["calls"]

    text = alert()
    bodies = (text, text, "no heading", "", "x" * 2**20)
    statuses = [await call("POST", "/api/products", data=body) for body in bodies]
    assert statuses == [202, 200, 422, 400, 413]
    await until(someone_is_to_be_called)
    await rig.settled()
    for path in ("/api/status", "/api/calls", "/api/roll-calls", "/healthz", "/console/board"):
        assert await call("GET", path) == 200
    assert await call("POST", "/api/actions/resend", json={"delivery": 1, "force": True}) == 200
    assert await call("POST", "/api/actions/pause", json={}) == 400
    assert await call("GET", "/api/status", headers={"Authorization": ""}) == 401
