import os
import pty
import subprocess
import sys
import tomllib
from datetime import UTC, datetime

import pytest
from typer.testing import CliRunner

from gateway.bulletin import Status, read
from gateway.cli import app
from gateway.demo.threat import HIGH, SLIGHT, ForecastPoint, threat_exercise
from gateway.geo import Geography, coverage
from gateway.starter.exercise import caution_for, exercise_for
from gateway.starter.home import find_coast, term_for, timezones_of


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Gives what a command prints, or else its error."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        result = CliRunner().invoke(app, arguments)
        return str(result.exception) if result.exception else result.output

    return invoke


def settings(folder):
    return tomllib.loads((folder / "gateway.toml").read_text())


@pytest.mark.parametrize(
    ("setup", "home", "zone", "subject"),
    [
        ("focal-point", ["st lucia"], "America/St_Lucia", "Threat: Saint Lucia, waves 1 to 3 m"),
        ("warning-centre", ["TO"], "Pacific/Tongatapu", "Threat: Tonga, waves"),
        ("focal-point", ["Chile", "--timezone", "santiago"], "America/Santiago", "Threat: Chile"),
        ("focal-point", ["Portugal", "--timezone", "UTC"], "UTC", "Threat: Portugal"),
        ("warning-centre", ["Hawaii"], "Pacific/Honolulu", "Warning: Hawaii"),
        ("focal-point", ["US-GA"], "America/New_York", "Warning: Georgia"),
    ],
)
def test_the_files_pass_check_and_tell_every_contact_of_home(
    run, tmp_path, setup, home, zone, subject
):
    run("init", "--setup", setup, "--home", *home)
    assert settings(tmp_path)["gateway"]["timezone"] == zone
    assert ("sources" in settings(tmp_path)) == (setup == "focal-point")
    assert "email,phone," in (tmp_path / "focal-points.csv").read_text()
    (verdict,) = run("check").splitlines()
    assert "is valid" in verdict
    assert run("route", "exercise.txt").count(f"example.org: EXERCISE - Tsunami {subject}") == 3


def test_every_coast_gets_an_exercise_of_its_own_or_a_caution():
    geography, now = Geography.load(), datetime.now(UTC)
    for place in geography.choices():
        assert find_coast(term_for(place)) == place and timezones_of(place)
        bulletin = read(exercise_for(place, now), now=now)
        assert (bulletin.status, bulletin.problems) == (Status.EXERCISE, ()), place.name
        covered = [place.code in geography.lineage(code) for code in coverage(bulletin, geography)]
        assert (covered and all(covered)) or "another place" in (caution_for(place) or ""), place


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--home", "Sant Lusia"], "Did you mean Saint Lucia"),
        (["--home", "Georgia"], "Write GE (the country) or US-GA (United States)"),
        (["--home", "Bolivia"], "Bolivia has no sea coast"),
        (["--home", "Indonesia"], "Add --timezone with one of: Asia/Jakarta"),
        (["--home", "Tonga", "--timezone", "Mars"], "Tonga has Pacific/Tongatapu"),
        (["--timezone", "UTC"], "give --home too"),
    ],
)
def test_a_doubtful_answer_is_explained_and_nothing_is_written(run, tmp_path, options, words):
    assert words in run("init", *options)
    assert not list(tmp_path.iterdir())


def test_small_waves_keep_their_height_in_the_layout_of_an_unknown_office(run, tmp_path):
    run("init", "--home", "Jamaica")
    point = ForecastPoint("Castries", "Saint Lucia", 14, -61, minutes=30)
    forecast = {HIGH: ["Saint Lucia"], SLIGHT: ["Jamaica"]}
    text = threat_exercise(
        "WECA41", datetime.now(UTC), location="At sea", forecast=forecast, points=[point]
    )
    (tmp_path / "other.txt").write_text(text.replace("PHEB", "ZZZZ"))
    assert "waves under 0.3 m forecast for Jamaica" in run("route", "other.txt")


def test_a_real_mailbox_must_not_trust_the_mocks_name(run, tmp_path):
    run("init", "--setup", "focal-point")
    path = tmp_path / "gateway.toml"
    path.write_text(path.read_text().replace('host = "127.0.0.1"', 'host = "imap.example.org"', 1))
    assert "anyone can forge a bulletin" in run("check")


def test_on_a_terminal_it_asks_until_it_understands(tmp_path):
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"3\n2\nPortugall\nPortugal\n3\n")
    line = [sys.executable, "-m", "gateway", "init", tmp_path]
    subprocess.run(line, stdin=terminal, stdout=terminal, check=True, timeout=60)
    os.close(terminal)
    with os.fdopen(keyboard, "rb", buffering=0) as screen:
        assert b"Answer 1 or 2." in screen.read(4096)
    written = settings(tmp_path)
    assert written["gateway"]["home"] == ["Portugal"] and "mailbox" in written["sources"]
    assert written["gateway"]["timezone"] == "Atlantic/Azores"
