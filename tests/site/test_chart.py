import re

import pytest

from gateway.geo import Geography
from gateway.site.pages.chart import HEIGHT, WIDTH, Layer, lay_out


def chart_of(codes, *epicentres):
    layer = Layer(
        "warning", "Warning", "Tsunami Warning", tuple((code, ((code, None),)) for code in codes)
    )
    return lay_out((layer,), epicentres, Geography.load())


def paths(chart):
    return "".join(shape.path for shape in chart.shapes)


def starts(path):
    return [(int(x), int(y)) for x, y in re.findall(r"M(-?\d+) (-?\d+)", path)]


@pytest.mark.parametrize(
    ("codes", "epicentre"),
    [(["AKZ191", "AKZ187"], (51.2, 179.1)), (["FJ", "WS", "TO"], (-16.0, -173.0))],
)
def test_an_event_is_drawn_whole_across_the_180th_meridian(codes, epicentre):
    chart = chart_of(codes, epicentre)
    ((x, y),) = chart.epicentres
    xs = [x for x, _ in starts(paths(chart))]
    assert min(xs) < chart.date_line < max(xs)
    assert max(xs) - min(xs) > WIDTH / 3  # and not two specks at the ends of a world map
    assert (0 < x < WIDTH, 0 < y < HEIGHT) == (True, True)
    assert (x < chart.date_line) == (epicentre[1] > 0)


def test_a_vast_country_is_framed_where_it_faces_the_earthquake():
    ((x, _),) = chart_of(["RU"], (52.2, 160.0)).epicentres
    assert WIDTH / 4 < x < WIDTH * 3 / 4


def test_a_map_of_every_coast_stays_light_and_shows_the_smallest_island():
    chart = chart_of([place.code for place in Geography.load().choices()], (38.3, 142.4))
    assert len(chart.land) + len(paths(chart)) < 100_000
    assert "a6 6" in paths(chart_of(["NR"], (-10.0, 161.0)))


def test_there_is_no_map_of_nothing():
    assert chart_of(["ORZ999"]) is None
