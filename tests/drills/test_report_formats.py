import csv
import io

import pytest
from lxml import html

from gateway.drills.report import as_csv, as_html
from tests.drills.scenes import HOURS, START, Scene


def rows(report, **dialect):
    return list(csv.reader(io.StringIO(as_csv(report)), **dialect))


def test_the_page_stands_alone_and_outside_text_stays_text(tx):
    markup = '<script>alert("x")</script><img src=x>'
    scene = Scene(tx, centre=markup)
    scene.send(markup, markup, "failed", detail=markup)
    scene.send("Port")
    scene.reply("Port", via="operator", note=markup + "\x1b[2J")
    text = as_html(scene.close())
    page = html.fromstring(text)
    assert not page.xpath("//script | //link | //*[@src or @href]")
    assert markup in page.text_content()
    assert "url(" not in text and "\x1b" not in text


def test_the_matrix_gives_each_time_and_a_word_for_each_state(tx):
    scene = Scene(tx)
    scene.send("Port", "sms", "delivered")
    scene.reply("Port", "sms", 5 * HOURS, received=START + 60)
    page = html.fromstring(as_html(scene.close()))
    (cell,) = page.xpath("//table[@class='matrix']//td")
    shown = " ".join(" ".join(cell.itertext()).split())
    assert shown == "! late S 22:30:00 D 22:30:02 A 03:30:00 +1 R 22:31:00"
    assert page.xpath("//figure//path[@class != 'grid']/@class")[2:] == [
        "sent",
        "delivered",
        "acknowledged",
    ]


def test_more_paths_than_fit_a_page_go_into_a_second_table(tx):
    scene = Scene(tx)
    for n in range(12):
        scene.send("Port", f"path-{n}")
    tables = html.fromstring(as_html(scene.close())).find_class("matrix")
    assert [len(table.xpath(".//td")) for table in tables] == [10, 2]


def test_a_test_that_reached_no_path_still_has_a_page(tx):
    assert "no address" in as_html(Scene(tx, recipients=["Port"]).close())


def test_a_url_is_shown_without_what_may_be_its_secret(tx):
    scene = Scene(tx)
    scene.send("Port", "hook", "failed", address="https://me:secret@example.org/secret?secret")
    scene.send("Port", "chat", address="tgram://secret/secret")
    report = scene.close()
    assert "https://example.org<" in as_html(report)
    assert "secret" not in report.to_json()


def test_the_sheet_has_a_row_for_each_path_and_for_those_with_none(tx):
    scene = Scene(tx, recipients=["No address"])
    scene.send("Port")
    scene.send("", "gts")
    scene.send("Citizen", audience="public")
    sheet = list(csv.DictReader(io.StringIO(as_csv(scene.close()))))
    assert [(r["audience"], r["recipient"], r["reached"], r["channel"]) for r in sheet] == [
        ("primary", "No address", "no", ""),
        ("primary", "Port", "yes", "mail"),
        ("circuit", "", "", "gts"),
        ("public", "", "", "mail"),
    ]
    assert sheet[1]["sent"].startswith("2099-01-06T22:30:00.0")


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " \r=1", "a;=1"])
@pytest.mark.parametrize("delimiter", ",;")
def test_no_cell_of_the_sheet_is_a_formula(tx, name, delimiter):
    scene = Scene(tx)
    scene.send(name, state="failed", detail=name)
    cells = [cell.strip() for row in rows(scene.close(), delimiter=delimiter) for cell in row]
    assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]
    assert any("'" in cell for cell in cells)


@pytest.mark.parametrize("via", ["mail", "reply"])
def test_a_persons_words_stand_next_to_their_confirmation(tx, via):
    scene, words = Scene(tx), "OK, but I retired last year"
    for name, note in (("Port", words), ("Quay", "OK")):
        scene.send(name)
        scene.reply(name, via=via, note=note)
    report = scene.close()
    port, quay = html.fromstring(as_html(report)).xpath("//table[@class='matrix']/tbody/tr/th")
    assert "confirmed" in port.text_content() and words in port.text_content()
    assert "said" not in quay.text_content()
    assert [row[-1] for row in rows(report)[1:]] == [f'they said: "{words}"', ""]
