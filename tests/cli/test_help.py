import re
import subprocess
import sys

import pytest
import typer.main
from typer.testing import CliRunner

from gateway.cli import app
from gateway.contract import State
from gateway.mocks import RECEIVERS, Behaviour
from tests.samples import alert


def every_command(command, words=()):
    yield pytest.param(words, command, id=" ".join(words) or "top")
    for name, inner in getattr(command, "commands", {}).items():
        yield from every_command(inner, (*words, name))


def help_of(*words):
    return CliRunner().invoke(app, [*words, "--help"], terminal_width=1000).output


@pytest.mark.parametrize(("words", "command"), list(every_command(typer.main.get_command(app))))
def test_help_shows_what_a_command_and_each_of_its_parameters_is_for(words, command):
    shown = help_of(*words)
    assert command.help.splitlines()[0] in shown
    for parameter in command.params:
        assert parameter.help and parameter.help in shown, parameter.name
    for name, inner in getattr(command, "commands", {}).items():
        assert re.search(rf"^  {name} +{re.escape(inner.help.splitlines()[0])}$", shown, re.M)


@pytest.mark.parametrize(
    ("name", "choices"), [("mock", [*RECEIVERS, *Behaviour]), ("deliveries", list(State))]
)
def test_help_names_every_choice(name, choices):
    assert set(choices) <= set(re.findall(r"[\w-]+", help_of(name)))


@pytest.mark.parametrize("arguments", [["--help"], ["run", "--help"], ["inspect", "a.txt"]])
def test_help_and_inspect_load_no_server_code(arguments, tmp_path):
    (tmp_path / "a.txt").write_text(alert())
    line = [sys.executable, "-X", "importtime", "-m", "gateway", *arguments]
    ran = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=True)
    imported = set(re.findall(r"\| +([\w.]+)$", ran.stderr, re.MULTILINE))
    parts = {name.split(".")[1] for name in imported if name.startswith("gateway.")}
    assert "cli" in parts and parts <= {"cli", "bulletin", "common", "operations"}
    assert imported.isdisjoint({"aiohttp", "asyncio", "lxml", "rich", "sqlite3", "structlog"})
