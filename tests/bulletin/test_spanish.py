"""Which of "aviso" and "advertencia" is the warning."""

import pytest

from tests.bulletin.samples import SPANISH, compose, reading

ADVICE = " * En un área de aviso, camine hacia un lugar alto."
GO_UP = "Si está en un área de {};\n\n * Evacúe ahora.\n\n"
GET_OUT = "Si está en un área de {};\n\n * Salga del agua.\n\n * Si siente un sismo, evacúe.\n\n"


def levels(advice):
    bulletin = reading(SPANISH.replace(ADVICE, advice))
    return [area.level for area in bulletin.areas], bulletin


def alone(word, advice, codes=""):
    body = f"...{word} DE TSUNAMI EN EFECTO PARA CUBA...\n\nACCIONES RECOMENDADAS\n\n* {advice}"
    return reading(compose(body, title="MENSAJE DE TSUNAMI NUMERO 1", codes=codes))


@pytest.mark.parametrize(
    "advice",
    [
        GO_UP.format("aviso") + GET_OUT.format("advertencia"),
        GO_UP.format("aviso") + GET_OUT.format("aviso o advertencia"),
        " * Bajo advertencia no se esperan inundaciones.",
        GET_OUT.format("advertencia") + " * Puede verse como una inundación.",
    ],
)
def test_the_usual_words_raise_no_problem(advice):
    found, bulletin = levels(advice)
    assert (found, bulletin.problems) == (["warning", "advisory"], ())


@pytest.mark.parametrize(
    "advice",
    [
        GO_UP.format("advertencia") + GET_OUT.format("aviso"),
        GO_UP.format("advertencia") + GET_OUT.format("advertencia o aviso"),
        " * Una advertencia significa que habrá inundaciones.",
    ],
)
def test_the_advice_shows_that_the_words_are_swapped(advice):
    found, bulletin = levels(advice)
    assert (found, bulletin.level) == (["advisory", "warning"], "warning")
    assert bulletin.problems and not bulletin.level_in_doubt and not bulletin.damaged


@pytest.mark.parametrize(
    "advice", [" * Escuche la radio.", GO_UP.format("aviso") + GO_UP.format("advertencia")]
)
def test_advice_that_does_not_settle_it_leaves_the_levels_in_doubt(advice):
    _, bulletin = levels(advice)
    assert bulletin.level_in_doubt and bulletin.incomplete and bulletin.problems


@pytest.mark.parametrize("word", ["AVISO", "ADVERTENCIA"])
@pytest.mark.parametrize(
    ("advice", "level"), [("VAYA TIERRA ADENTRO.", "warning"), ("SALGA DEL AGUA.", "advisory")]
)
def test_all_advice_belongs_to_the_only_alert(word, advice, level):
    bulletin = alone(word, advice)
    assert (bulletin.level, bulletin.level_in_doubt) == (level, False)


def test_vtec_settles_it():
    codes = "PRZ001-141812-\n/O.NEW.PHEB.TS.Y.0001.310514T1712Z-000000T0000Z/\n"
    bulletin = alone("AVISO", "ESCUCHE LA RADIO.", codes)
    assert (bulletin.level, bulletin.areas[0].level) == ("advisory", "advisory")
