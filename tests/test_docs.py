"""Every example in the manual is checked against the program."""

import re
import shlex
import subprocess
import tomllib
from pathlib import Path

import pytest
import tomli_w
import typer.main

from gateway.cap import make_key
from gateway.cli import app
from gateway.config.load import load_setup
from gateway.config.passwords import make_hash
from gateway.drills.exercises.scenario import load_scenario
from gateway.monitoring.alarms import Kind
from scripts import make_settings_page
from tests.samples import alert

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.DOTALL | re.MULTILINE)
PROGRAM = typer.main.get_command(app)
MAIL = {"adapter": "email", "host": "127.0.0.1", "sender": "alerts@example.org"}


def blocks(*languages):
    return [
        pytest.param(text, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, (language, text) in enumerate(BLOCK.findall(page.read_text()), 1)
        if language in languages
    ]


def completed(example, folder):
    """The example, with the channels, lists and files that it takes for granted."""
    named = [*example.get("routes", []), example.get("operators", {})]
    named += [step for route in example.get("routes", []) for step in route.get("steps", [])]
    channels = {name: MAIL for table in named for name in table.get("channels", [])}
    channels |= {"mail": MAIL, "alerts": {"adapter": "cap"}}
    lists = {name: {"file": "list.csv"} for table in named for name in table.get("lists", [])}
    lists.pop("subscribers", None)
    for name, table in example.get("channels", {}).items():
        channels[name] = table if "adapter" in table else channels[name] | table
    whole = example | {"channels": channels, "lists": lists | example.get("lists", {})}
    text = tomli_w.dumps(whole)
    for name in re.findall(r'= "([\w./-]+\.(?:csv|pem|toml))"', text):
        contents = {"csv": b"email\ndesk@example.org\n", "toml": b""}.get(name.rpartition(".")[2])
        (folder / name).write_bytes(make_key("docs") if contents is None else contents)
    for name in re.findall(r'templates = "([\w-]+)"', text):
        (folder / name).mkdir()
    return re.sub(
        r"\$\{(file:)?[\w./-]*(URL|url|database|DATABASE)\w*\}", "json://127.0.0.1/x", text
    )


@pytest.mark.parametrize("text", blocks("toml"))
def test_a_toml_example_is_valid(text, tmp_path):
    example = tomllib.loads(text)
    if "project" in example:
        return  # tests/acceptance/test_plugin.py installs it
    if "timeline" in example:
        check_scenario(text, tmp_path)
        return
    (own := tmp_path / "own").mkdir()
    if "warning" in example:
        (own / "values.toml").write_text(text)
        example = {"cap": {"templates": "./own"}}
    elif "actions" in example:
        (own / "en.toml").write_text(text)
        example = {"channels": {"sms": {"adapter": "sms", "templates": "./own"}}}
    elif all(map(str.isupper, example)):
        (tmp_path / "catalogue").write_text(text)
        example = {"gateway": {"catalogue": "catalogue"}}
    text = re.sub(r"\$\{.*?\}", "a-secret-of-some-length", completed(example, tmp_path))
    text = re.sub(r"scrypt\$[^\"]*", lambda _: make_hash("a password"), text)
    (tmp_path / "gateway.toml").write_text(text)
    assert not load_setup(tmp_path / "gateway.toml").list_mistakes


def check_scenario(text, folder):
    for name, part in re.findall(r'file = "(.*?)"(?:, part = (\d))?', text):
        (folder / name).write_text("".join(f"\x01\n{alert()}\x03" for _ in range(int(part or 1))))
    (folder / "scenario.toml").write_text(text)
    assert load_scenario(folder / "scenario.toml").timeline


def found_in_pages(pattern):
    found = {}
    for page in PAGES:
        text = page.read_text().replace("\\\n", " ")
        found |= dict.fromkeys(re.findall(pattern, text, re.MULTILINE), page.stem)
    return [pytest.param(line, id=f"{page}-{line.strip()[:40]}") for line, page in found.items()]


def command_of(words):
    """The command that the first words name. They are taken off."""
    command = PROGRAM
    while getattr(command, "commands", None) and words and words[0] != "--help":
        command = command.commands[words.pop(0)]
    return command


@pytest.mark.parametrize(
    "line",
    found_in_pages(r"^(?:.*/sbin/|sudo |podman exec \w+ )?tsunami-gateway +([a-z][^\n|>#;&$]*)"),
)
def test_a_whole_command_line_is_accepted(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gateway.toml").touch()
    words = shlex.split(line)
    assert command_of(words).make_context("docs", words).args == []


@pytest.mark.parametrize(
    "line",
    found_in_pages(
        rf"`(?:sudo )?(?:tsunami-gateway (?=[a-z])|(?=(?:{'|'.join(PROGRAM.commands)}) [^=]))"
        r"([^`]+)`"
    ),
)
def test_a_command_in_the_text_and_its_options_exist(line):
    words = line.split()
    known = {option for parameter in command_of(words).params for option in parameter.opts}
    assert set(re.findall(r"--[\w-]+", line)) <= {"--help", *known}


@pytest.mark.parametrize("text", blocks("sh"))
def test_a_shell_example_parses_and_its_files_from_the_checkout_exist(text):
    subprocess.run(["sh", "-n"], input=text, text=True, check=True)
    assert [path for path in re.findall(r"\bdeploy/\S+", text) if not (ROOT / path).exists()] == []
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    assert set(re.findall(r"^make (\w+)", text, re.MULTILINE)) <= set(targets)


@pytest.mark.parametrize("text", blocks("csv"))
def test_a_contact_list_example_is_valid(text, tmp_path):
    (tmp_path / "list.csv").write_text(text)
    tables = {"channels": {"mail": MAIL}, "lists": {"example": {"file": "list.csv"}}}
    (tmp_path / "gateway.toml").write_text(tomli_w.dumps(tables))
    setup = load_setup(tmp_path / "gateway.toml")
    assert not setup.list_mistakes
    assert len(setup.router.lists["example"].contacts) == len(text.splitlines()) - 1


def test_the_page_of_settings_is_up_to_date():
    """Rendering also fails, and names the field, if a setting has no description."""
    written = make_settings_page.PAGE.read_text(encoding="utf-8")
    assert written == make_settings_page.render(), "run: python -m scripts.make_settings_page"


def test_every_kind_of_alarm_is_explained():
    page = (ROOT / "docs/reference/alarms.md").read_text()
    assert set(re.findall(r"^\| `([\w-]+)` \|", page, re.MULTILINE)) == set(Kind)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_every_page_is_reached_from_the_readme():
    reached = [PAGES[0]]
    for page in reached:
        targets = re.findall(r"\]\((?!http)([^)#]+\.md)", page.read_text())
        reached += {(page.parent / target).resolve() for target in targets} - set(reached)
    assert set(PAGES) - set(reached) == set()
