"""An office's own products: its words for the levels, and the samples in the manual."""

import json
import re
from pathlib import Path

import pytest

from gateway.bulletin import Catalogue, as_json, read
from tests.bulletin.samples import NOW
from tests.rig import command

PAGE = (Path(__file__).parents[2] / "docs/reference/bulletins.md").read_text(encoding="utf-8")
ENTRIES = "\n".join(re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL))
CATALOGUE = Catalogue.builtin().extended(ENTRIES)
SECTION = PAGE.partition("## What your generator must write\n")[2].partition("\n## ")[0]


def text_with(*headlines, wmo_id="WESA78"):
    body = "".join(f"...{headline}...\n\n" for headline in headlines)
    top = "BOLETIN DE TSUNAMI NUMERO 1\nCENTRO DE ALERTA DE TSUNAMI\n1712 UTC 14 MAY 2031"
    return f"{wmo_id} SCSC 141712\n\n{top}\n\n{body}SIGA LAS INSTRUCCIONES.\n\n$$\n"


def reading(*headlines, **more):
    return read(text_with(*headlines, **more), now=NOW, catalogue=CATALOGUE)


def test_the_samples_in_the_manual_read_as_it_says():
    samples = re.findall(r"```text\n(.*?)```", SECTION, re.DOTALL)
    found = [read(text, now=NOW, catalogue=CATALOGUE) for text in samples]
    assert [(each.status, each.level, each.problems) for each in found] == [
        ("actual", "warning", ()),
        ("actual", "cancellation", ()),
        ("test", "none", ()),
    ]
    rows = re.findall(r"\| `(\w+)` \| `(.*?)` \| `(.*?)` \|", SECTION)
    assert len(rows) == 5
    for level, *headlines in rows:
        assert [reading(each).level for each in headlines] == [level, level]


@pytest.mark.parametrize(
    ("headline", "level", "places"),
    [
        ("ALARMA DE TSUNAMI PARA LAS COSTAS DE CHILE", "warning", ["LAS COSTAS DE CHILE"]),
        ("La alerta de tsunami sigue vigente para Perú", "advisory", ["Perú"]),
        ("SE LEVANTA LA ALARMA DE TSUNAMI PARA CHILE", "cancellation", ["CHILE"]),
        ("CANCELACIÓN DE ALARMA DE TSUNAMI PARA CHILE", "cancellation", ["CHILE"]),
        ("FIN DE LA EMERGENCIA PARA CHILE", "cancellation", ["CHILE"]),
        ("FIN DE LA EMERGENCIA", "cancellation", []),
        ("SE DESCARTA ALERTA DE TSUNAMI PARA CHILE", "information", []),
        ("NO HAY ALERTA DE TSUNAMI PARA CHILE", "information", []),
    ],
)
def test_an_entrys_words_give_the_level(headline, level, places):
    bulletin = reading(headline, "CENTRO NACIONAL DE ALERTA DE TSUNAMI")
    assert (bulletin.level, bulletin.problems) == (level, ())
    assert ([area.name for area in bulletin.areas], bulletin.headlines[0]) == (places, headline)


@pytest.mark.parametrize(
    "headlines",
    [
        ["NO SE LEVANTA LA ALARMA DE TSUNAMI PARA CHILE"],
        ["SE LEVANTA LA RESTRICCION DE PESCA"],
        ["SIN ALARMA DE TSUNAMI PARA CHILE"],
        ["SE LEVANTA LA ALARMA DE TSUNAMI PARA PERU, PERO HAY ALERTA DE TSUNAMI EN CHILE"],
        ["SE LEVANTA LA ALARMA DE TSUNAMI PARA PERU", "ALARMA DE TSUNAMI EN TODO CHILE"],
    ],
)
def test_a_headline_that_may_mean_something_else_is_doubted(headlines):
    assert reading(*headlines).incomplete


def test_the_words_change_no_other_product_and_not_the_form_of_the_json():
    other = reading("ALARMA DE TSUNAMI PARA CHILE", wmo_id="WEPA40")
    assert other.level == "none" and "catalogue" in other.problems[0].message
    assert "words" not in as_json(reading("ALARMA DE TSUNAMI PARA CHILE"))["product_type"]


@pytest.mark.parametrize(
    ("line", "error"),
    [
        ('words = ["ALARMA"]', "WEPA40.words: expected a level"),
        ('words.alarm = "ALARMA"', "words.alarm: unknown level"),
        ('words.warning = [""]', "words.warning: expected a few words"),
        ('words = { warning = "Alerta", watch = "ALERTA" }', "already means warning"),
    ],
)
def test_a_mistake_in_the_words_is_named(line, error):
    with pytest.raises(ValueError, match=error):
        Catalogue.builtin().extended(f"[WEPA40]\n{line}")


async def test_inspect_uses_the_folders_catalogue_and_works_when_that_is_broken(tmp_path):
    (tmp_path / "a.txt").write_text(text_with("ALARMA DE TSUNAMI PARA CHILE"))
    (tmp_path / "own.toml").write_text(ENTRIES, encoding="utf-8")
    (tmp_path / "gateway.toml").write_text('[gateway]\ncatalogue = "own.toml"\n[channels.wrong]')
    ran = await command("inspect", "a.txt", "--json", cwd=tmp_path)
    assert (json.loads(ran.out)["level"], ran.err) == ("warning", "")
    ran = await command("inspect", "a.txt", "--json", "--config", "a.txt", cwd=tmp_path)
    assert json.loads(ran.out)["level"] == "none" and "only the built-in catalogue" in ran.err
