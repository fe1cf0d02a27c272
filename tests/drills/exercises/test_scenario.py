import pytest

from gateway.common.errors import GatewayError
from gateway.drills.exercises.scenario import load_scenario, write_scenario
from tests.drills.exercises.support import DUMMY, TEXTS, folder_of
from tests.samples import alert, parsed


def made(tmp_path, *texts):
    write_scenario(folder_of(tmp_path / "in", *texts), tmp_path / "s.toml", "wave", ["north"])
    return load_scenario(tmp_path / "s.toml")


def test_offsets_come_from_issue_times_and_a_dummy_opens(tmp_path):
    scenario = made(tmp_path, *TEXTS.values(), DUMMY)
    assert [message.text for message in scenario.opening] == [DUMMY]
    assert {message.minutes: message.text for message in scenario.timeline} == TEXTS


def test_a_folder_without_a_dummy_gets_ours_and_a_file_may_hold_several(tmp_path):
    scenario = made(tmp_path, "".join(TEXTS.values()))
    opening = parsed(scenario.opening[0].text)
    assert (opening.wmo_id, opening.status, opening.level) == ("WEPA41", "exercise", "none")
    assert [message.minutes for message in scenario.timeline] == [0, 30, 90]
    assert [message.text for message in scenario.timeline] == list(TEXTS.values())


def test_files_saved_on_windows_read_like_clean_ones(tmp_path):
    clean = made(tmp_path, DUMMY, *TEXTS.values())
    for path in (tmp_path / "s.toml", *(tmp_path / "in").iterdir()):
        path.write_text(path.read_text(), encoding="utf-16", newline="\r\n")
    assert load_scenario(tmp_path / "s.toml") == clean


@pytest.mark.parametrize(
    ("texts", "why"),
    [([DUMMY], "no bulletin"), (["Notes"], "9.txt: no WMO"), ([TEXTS[5], alert()], "one event")],
)
def test_a_folder_that_is_no_scenario_is_explained(tmp_path, texts, why):
    with pytest.raises(GatewayError, match=why):
        made(tmp_path, *texts)
    assert not (tmp_path / "s.toml").exists()


def test_an_edited_scenario_is_not_overwritten(tmp_path):
    made(tmp_path, *TEXTS.values())
    with pytest.raises(GatewayError, match="exists already"):
        write_scenario(tmp_path / "in", tmp_path / "s.toml", "wave", [])


@pytest.mark.parametrize(
    ("old", "new", "why"),
    [
        ("minutes = 30", "minutes = -1", "minutes"),
        ("9.txt", "lost.txt", "lost.txt: No such file"),
        ('"wave"', '"a...b"', "name: use up to 40"),
        ("lists =", "list =", "lists"),
    ],
)
def test_a_mistake_in_the_file_is_named(tmp_path, old, new, why):
    made(tmp_path, *TEXTS.values())
    path = tmp_path / "s.toml"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(GatewayError, match=why):
        load_scenario(path)
