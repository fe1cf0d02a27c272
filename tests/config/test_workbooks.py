"""Lists in Excel and OpenDocument workbooks."""

import io
import re
import subprocess
import sys
import zipfile
from datetime import date, datetime

import pytest

from gateway.common.errors import ConfigError
from gateway.config.lists import ListFile
from gateway.routing.contacts import Absence
from tests.config.office_lists import ods, read, reader_at, xlsx
from tests.rig import until
from tests.samples import alert

either = pytest.mark.parametrize("save", [xlsx, ods])
STAFF = [["Name", "Email"], ["Duty officer", "duty@example.org"]]
PRESS = [["Courriel", "Organisme", "Portable"], ["radio@example.org", "Radio", 7585550110]]


@either
def test_a_workbook_is_read_with_its_titles_numbers_dates_and_merged_cells(tmp_path, save):
    rows = [
        [],
        [None, "Warning contacts for the coming year"],
        [],
        [None, "Agency", "Name", "Telephone", None, "E-mail", "Away until"],
        [None, None, None, "Office", "Mobile"],
        [None, "North district"],
        [None, "Police", "Front desk", "555-0120", 17585550121, "desk@example.org"],
        [None, None, "Marine unit", None, 5550122, None, datetime(2031, 3, 4)],  # noqa: DTZ001
        [],
        [None, "Port", None, None, "n/a", " Port@Example.org "],
    ]
    merges = [(1, 1, 1, 6), (3, 3, 3, 4), (3, 1, 4, 1), (5, 1, 5, 6), (6, 1, 7, 1)]
    found = read(tmp_path / "list", save({"Contacts": rows}, merges))
    assert {each.name: dict(each.addresses) for each in found.contacts} == {
        "Front desk (Police)": {
            "phone": "555-0120",
            "sms": "+17585550121",
            "email": "desk@example.org",
        },
        "Marine unit (Police)": {"sms": "+17585550122"},
        "Port": {"email": "port@example.org"},
    }
    assert found.contacts[1].absence == Absence(until=date(2031, 3, 4))
    assert not found.mistakes
    assert [text[:23] for text in found.warnings] == ['row 6: "North district"']


@either
def test_every_sheet_with_a_list_is_read_and_the_others_are_accounted_for(tmp_path, save):
    sheets = {
        "Read me": [["How to fill this in"], ["Email", "One for each row"], ["Notes", "Anything"]],
        "Staff": STAFF,
        "Empty": [],
        "Press": [*PRESS, ["not one", "Paper", 7585550111]],
        "Loose": [["Ask loose@example.org"]],
        "Former": [["Name", "Email"], ["Retired", "retired@example.org"]],
    }
    found = read(tmp_path / "list.xlsx", save(sheets, hidden=["Former"]))
    assert list(found.served) == ["Duty officer", "Radio", "Paper"]
    assert [text[:29] for text in found.mistakes] == ['sheet "Press": row 3: email: ']
    assert found.warnings == [
        'sheet "Loose": row 1: "loose@example.org" is not served,'
        " because the sheet has no header row",
        'sheet "Former": row 2: "retired@example.org" is not served, because the sheet is hidden',
    ]
    assert 'of its 5 sheets, these are read: "Staff", "Press"' in found.notes


@either
def test_what_a_workbook_does_to_values_is_undone(tmp_path, save):
    rows = [
        ["No", "Nom", "Téléphone", "Portable", "Zones", "Actif"],
        [1, "Mairie", 596000141, 0, 0, 0],
        [2, "Standard", 4012],
        [3],
    ]
    found = read(tmp_path / "list", save({"Astreinte": rows}), ["Martinique"])
    assert found.served == {"Mairie": ["+596596000141"], "Standard": ["4012"]}
    assert (found.contacts[0].absence, found.mistakes, found.warnings) == (Absence(), [], [])


def test_a_failed_formula_is_reported_and_costs_no_other_address(tmp_path):
    sheets = {"Staff": [["Email", "Mobile"], ["#N/A", 7585550110]]}
    failed = b'office:value-type="string" office:string-value="" calcext:value-type="error"'
    with_a_zero = {"Staff": [["Email", "Mobile"], [0, 7585550110]]}
    cell = rb'<table:table-cell [^>]*office:value="0"[^>]*/>'
    error = b"<table:table-cell %s><text:p>#N/A</text:p></table:table-cell>" % failed
    in_ods = repacked(ods(with_a_zero), "content.xml", lambda xml: re.sub(cell, error, xml))
    for data in (xlsx(sheets), in_ods):
        found = read(tmp_path / "list", data)
        assert list(found.served.values()) == [["+17585550110"]]
        assert "row 2: email: '#N/A'" in found.warnings[0]


def test_a_cell_may_have_several_lines(tmp_path):
    cell = "a@example.org,\nb@example.org,\nc@example.org"
    found = read(tmp_path / "list.xlsx", xlsx({"Staff": [["Email"], [cell]]}))
    assert found.served == {"a@example.org": cell.split(",\n")}


def test_a_list_can_be_one_sheet_of_a_workbook(tmp_path):
    (tmp_path / "all.xlsx").write_bytes(xlsx({"Staff": STAFF, "Press": PRESS}))
    press = ListFile(tmp_path / "all.xlsx#press", reader_at("Saint Lucia")).reread()
    assert [each.name for each in press.contacts] == ["Radio"]
    assert len(press.stamp) > 1
    missing = ListFile(tmp_path / "all.xlsx#Media", reader_at()).reread()
    assert 'no sheet is called "Media"; it has "Staff", "Press"' in missing.error


def repacked(data, name, change):
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for member in old.namelist():
            new.writestr(member, change(old.read(member)) if name in member else old.read(member))
    return saved.getvalue()


def padded():
    return repacked(xlsx({"Staff": STAFF}), "sheet1", lambda xml: xml + b" " * 101 * 2**20)


def with_a_stray_cell():
    far = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    return repacked(xlsx({"Staff": STAFF}), "sheet1", lambda xml: xml.replace(b"</sheetData>", far))


def repeating():
    row = b'<table:table-row table:number-rows-repeated="5000">'
    data = ods({"Staff": [["x" * 9000]]})
    return repacked(data, "content", lambda xml: xml.replace(b"<table:table-row>", row))


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (padded, "unpacked, it is larger than the limit of 100 MB"),
        (with_a_stray_cell, "delete any stray cell"),
        (repeating, "its cells hold more than the limit of 32 MB"),
        (lambda: xlsx({"Staff": STAFF})[:2000], "damaged, half saved or not a workbook"),
        (lambda: b"\xd0\xcf\x11\xe0" + bytes(600), "damaged, half saved or not a workbook"),
        (lambda: xlsx({"Sums": [[1, 2], [3, 4]]}), "no header row"),
    ],
)
def test_a_workbook_that_cannot_be_read_says_why(tmp_path, make, complaint):
    with pytest.raises(ConfigError, match=complaint):
        read(tmp_path / "list.xlsx", make())


def test_a_workbook_of_international_numbers_loads_no_library_into_the_daemon(tmp_path):
    (tmp_path / "list.xlsx").write_bytes(xlsx({"Staff": STAFF}))
    (tmp_path / "gateway.toml").write_text('[lists.staff]\nfile = "list.xlsx"\n')
    script = (
        "import sys, pathlib; from gateway.config.load import load_setup;"
        "print(len(load_setup(pathlib.Path(sys.argv[1])).lists['staff'].contacts),"
        " {'python_calamine', 'phonenumbers'} & set(sys.modules))"
    )
    ran = subprocess.run(
        [sys.executable, "-c", script, tmp_path / "gateway.toml"], capture_output=True
    )
    assert ran.stdout == b"1 set()\n", ran.stderr


async def test_the_daemon_follows_a_workbook_and_outlasts_a_half_saved_one(rig):
    rig.configure()
    rig.path.write_text(rig.path.read_text().replace("focal.csv", "focal.xlsx"))
    file = rig.folder / "focal.xlsx"
    file.write_bytes(xlsx({"Staff": STAFF}))
    await rig.start()
    file.write_bytes(data := xlsx({"Staff": [*STAFF, ["Port", "port@example.org"]]}))
    await until(lambda: len(rig.gateway.setup.lists["focal"].good.contacts) == 2)
    await rig.stop()
    file.write_bytes(data[:3000])
    await rig.start()
    await rig.submit(alert())
    assert {each.contact for each in await rig.settled(channel="mail")} == {"Duty officer", "Port"}
    assert "half saved" in rig.alarms("configuration")[0].message
