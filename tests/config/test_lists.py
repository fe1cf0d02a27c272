"""Lists follow their files, but a file that is missing or half saved drops nobody."""

import pytest

from adapters.email import EmailAdapter
from gateway.config.list_reader import ListReader
from gateway.config.lists import ListFile
from gateway.geo import Geography
from tests.rig import CONTACTS, until
from tests.samples import alert

HEADER = "name,email,levels\n"
TEN = HEADER + "".join(f"Desk {n},desk{n}@example.org,watch warning\n" for n in range(10))


def addresses(contacts):
    return {address for contact in contacts for _, address in contact.addresses}


def served(rig):
    return addresses(rig.gateway.setup.router.lists["focal"].contacts)


@pytest.fixture
def ten(tmp_path):
    (tmp_path / "ten.csv").write_text(TEN)
    reader = ListReader({"email": EmailAdapter.clean_address}, Geography.load())
    return ListFile(tmp_path / "ten.csv", reader).reread()


def test_a_list_that_is_cut_within_any_row_keeps_its_last_good_version(ten):
    for length in range(len(TEN) - 1):
        if "\n" not in TEN[max(0, length - 1) : length + 1]:
            ten.path.write_text(TEN[:length])
            now = ten.reread()
            assert now.alarm and list(now.contacts) == list(ten.contacts), TEN[:length]


@pytest.mark.parametrize(
    "text", [HEADER, TEN[: TEN.index("Desk 6")], TEN.replace("email", "electronic")]
)
def test_a_large_loss_takes_effect_only_on_the_word_of_the_operator(ten, text):
    ten.path.write_text(text)
    now = ten.reread()
    assert "of the 10 contacts" in now.alarm
    assert addresses(now.contacts) == addresses(ten.contacts)
    assert len(addresses(now.reread(trusted=True).contacts)) <= 6


@pytest.mark.parametrize(
    ("text", "count"),
    [
        (TEN.rstrip(), 10),
        (TEN + "New,new@example.org", 11),
        (TEN[: TEN.index("\nDesk 9")], 9),
        (TEN.replace("example.org", "example.net"), 10),
    ],
)
def test_an_ordinary_edit_needs_no_reload_nor_a_final_line_break(ten, text, count):
    ten.path.write_text(text)
    now = ten.reread()
    assert (now.alarm, len(now.contacts)) == (None, count)


async def test_a_list_is_read_again_however_its_file_is_changed(rig):
    rig.configure('[lists.other]\nfile = "other.csv"')
    file, other, draft = (rig.folder / name for name in ("focal.csv", "other.csv", "draft"))
    other.write_text(CONTACTS)
    await rig.start()
    untouched = rig.gateway.setup.lists["other"]

    file.write_text(CONTACTS + "A,edited@example.org\n")
    await until(lambda: "edited@example.org" in served(rig))
    draft.write_text(CONTACTS + "A,renamed@example.org\n")
    draft.replace(file)
    await until(lambda: "renamed@example.org" in served(rig))
    (rig.folder / "target.csv").write_text(CONTACTS + "A,linked@example.org\n")
    draft.symlink_to("target.csv")
    draft.replace(file)
    await until(lambda: "linked@example.org" in served(rig) and len(served(rig)) == 3)

    await rig.submit(alert())
    assert {entry.address for entry in await rig.settled(channel="mail")} == served(rig)
    assert rig.gateway.setup.lists["other"] is untouched
    assert not rig.alarms()


async def test_an_emptied_list_is_served_until_a_reload_and_alarms_until_it_is_filled(rig):
    await rig.start()
    (rig.folder / "focal.csv").write_text("name,email\n")
    await until(lambda: rig.alarms("configuration"))
    assert len(served(rig)) == 2
    await rig.act("reload")
    assert not served(rig)
    await until(lambda: "has nobody" in rig.alarms("configuration")[0].message)
    (rig.folder / "focal.csv").write_text(CONTACTS)
    await until(lambda: not rig.alarms())


@pytest.mark.parametrize("left", [None, "name,email\n", "name,email\nDesk,desk@example.or"])
async def test_the_last_good_version_serves_after_a_restart(rig, left):
    rig.configure(contacts="name,email,door code\nDesk,desk@example.org,open-sesame\n")
    await rig.start()
    await rig.stop()
    (copy,) = (rig.folder / "state/last-good").glob("*.csv")
    assert (copy.stat().st_mode & 0o777, "sesame" in copy.read_text()) == (0o600, False)
    (rig.folder / "focal.csv").unlink()
    if left:
        (rig.folder / "focal.csv").write_text(left)
    await rig.start()
    await rig.submit(alert())
    assert [entry.address for entry in await rig.settled(channel="mail")] == ["desk@example.org"]
    assert "focal.csv" in rig.alarms("configuration")[0].message


async def test_a_list_that_is_empty_from_the_start_alarms_but_passes_the_check(rig):
    rig.configure(contacts="name,email\n")
    await rig.start()
    await until(lambda: rig.alarms("configuration"))
    checked = await rig.run("check")
    assert (checked.code, "has nobody" in checked.out) == (0, True)
