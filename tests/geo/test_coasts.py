"""An area is coast: a strip that holds the ports of one sea, and nothing far inland."""

import pytest
import shapely

from gateway.geo import Sea
from gateway.geo.breakpoints import BREAKPOINTS
from tests.geo.shapes import area_of, covers

PORTS = {
    Sea.PACIFIC: """
        RU Petropavlovsk 53.02 158.65; RU Vladivostok 43.12 131.89; RU Severo-Kurilsk 50.68 156.12;
        RU Magadan 59.56 150.8; RU Nikolskoye 55.2 165.99; JP Sendai 38.27 140.87;
        JP Tokyo 35.68 139.69; JP Naha 26.21 127.68; JP Niigata 37.92 139.04;
        JP Chichijima 27.09 142.19; MX Acapulco 16.86 -99.88; MX Ensenada 31.87 -116.6;
        MX Salina-Cruz 16.18 -95.2; GT San-José 13.93 -90.82; HN Amapala 13.29 -87.65;
        NI Corinto 12.48 -87.17; CR Puntarenas 9.98 -84.83; PA Panama 8.98 -79.52;
        CO Buenaventura 3.88 -77.03; CO Tumaco 1.81 -78.76; EC Guayaquil -2.19 -79.89;
        EC Puerto-Ayora -0.74 -90.31; PE Callao -12.05 -77.13; CL Valparaíso -33.05 -71.62;
        CL Valdivia -39.81 -73.25; CL Punta-Arenas -53.16 -70.91; CL Hanga-Roa -27.15 -109.43;
        US-AK Kodiak 57.79 -152.41; US-AK Anchorage 61.22 -149.9; US-AK Nome 64.5 -165.41;
        US-WA Seattle 47.61 -122.33; US-OR Astoria 46.19 -123.83; US-CA Eureka 40.8 -124.16;
        CA-BC Port-Alberni 49.23 -124.81; CA Prince-Rupert 54.31 -130.32; AU Sydney -33.87 151.21;
        AU Hobart -42.88 147.33; NZ Gisborne -38.66 178.02; NZ Waitangi -43.95 -176.56;
        ID Jayapura -2.53 140.72; ID Manado 1.49 124.84; PH Davao 7.07 125.61;
        CN Shanghai 31.23 121.47; TH Pattaya 12.93 100.88; MY Kuantan 3.81 103.33;
        PG Port-Moresby -9.48 147.15; TL Dili -8.56 125.57; SG Singapore 1.29 103.85
    """,
    Sea.CARIBBEAN: """
        MX Cancún 21.16 -86.85; MX Veracruz 19.18 -96.14; GT Puerto-Barrios 15.73 -88.59;
        HN La-Ceiba 15.78 -86.79; NI Bluefields 12.01 -83.76; CR Limón 9.99 -83.03;
        PA Colón 9.36 -79.9; PA Bocas 9.34 -82.24; CO Cartagena 10.4 -75.51; CO Turbo 8.09 -76.73;
        CO San-Andrés 12.58 -81.7; VE Maracaibo 10.65 -71.62; BR Fortaleza -3.73 -38.53;
        CU Havana 23.13 -82.38; BM Hamilton 32.29 -64.78
    """,
    Sea.INDIAN: """
        ID Padang -0.95 100.35; ID Banda-Aceh 5.55 95.32; TH Phuket 7.88 98.39;
        MY Penang 5.41 100.33; AU Perth -31.95 115.86; IN Chennai 13.08 80.27;
        ZA Durban -29.86 31.03
    """,
    Sea.ATLANTIC: """
        US-NY Manhattan 40.71 -74.01; US-TX Galveston 29.3 -94.8; CA Halifax 44.65 -63.57;
        PT Lisbon 38.72 -9.14; BR Santos -23.96 -46.33
    """,
}
INLAND = """
    RU Moscow 55.76 37.62; RU Khabarovsk 48.48 135.07; CO Bogotá 4.71 -74.07; CO Cali 3.45 -76.53;
    US-AK Fairbanks 64.84 -147.72; US Fairbanks 64.84 -147.72; US Denver 39.74 -104.99;
    US-OR Portland 45.52 -122.68; US-CA Fresno 36.74 -119.79; US-CA Sacramento 38.58 -121.49;
    US-NY Buffalo 42.89 -78.88; CA-BC Kamloops 50.67 -120.33; BR Manaus -3.12 -60.02;
    BR Brasília -15.79 -47.88; MX Mexico-City 19.43 -99.13; CL Santiago -33.45 -70.67;
    EC Quito -0.18 -78.47; AU Alice-Springs -23.7 133.88; CN Wuhan 30.59 114.31;
    AQ Vostok -78.46 106.84; MG Antananarivo -18.88 47.51; BO La-Paz -16.5 -68.15
"""


def towns(listed):
    for entry in listed.split(";"):
        code, name, latitude, longitude = entry.split()
        yield code, name, (float(latitude), float(longitude))


@pytest.mark.parametrize("sea", Sea)
def test_a_coast_holds_its_ports(geography, sea):
    for code, name, position in towns(PORTS[sea]):
        assert covers(geography.polygons([code], sea=sea), *position), name
        assert covers(geography.polygons([code]), *position), name


@pytest.mark.parametrize(
    ("sea", "other"),
    [(Sea.PACIFIC, Sea.CARIBBEAN), (Sea.CARIBBEAN, Sea.PACIFIC), (Sea.PACIFIC, Sea.INDIAN)],
)
def test_a_coast_leaves_out_the_ports_of_another_sea(geography, sea, other):
    for code, name, position in towns(PORTS[other]):
        if geography.on_sea(code, sea):
            assert not covers(geography.polygons([code], sea=sea), *position), name


@pytest.mark.parametrize("sea", [None, *Sea])
def test_no_coast_holds_an_inland_city(geography, sea):
    for code, name, position in towns(INLAND):
        assert not covers(geography.polygons([code], sea=sea), *position), name


def test_a_pacific_message_leaves_out_the_black_sea_and_the_arctic(geography):
    assert covers(geography.polygons(["RU"]), 43.59, 39.72)  # Sochi
    rings = geography.polygons(["RU", "US-AK"], sea=Sea.PACIFIC)
    assert not covers(rings, 43.59, 39.72)
    assert not covers(rings, 71.29, -156.79)  # Utqiagvik


@pytest.mark.parametrize(
    ("code", "latitude", "longitude"),
    [("JM", 18.15, -77.4), ("PR", 18.2, -66.5), ("US-HI", 19.6, -155.5), ("FJ", -17.8, 178.0)],
)
def test_a_small_island_is_whole(geography, code, latitude, longitude):
    assert covers(geography.polygons([code]), latitude, longitude)


def test_a_place_named_for_the_wrong_sea_keeps_its_coast(geography):
    assert geography.polygons(["JM"], sea=Sea.PACIFIC) == geography.polygons(["JM"])


def test_a_large_zone_on_the_coast_is_drawn_without_its_interior(geography):
    rings = geography.polygons(["AKZ161"])
    assert covers(rings, 59.04, -158.46)  # Dillingham
    assert not covers(rings, 60.6, -156.5)


def test_no_zone_of_a_tsunami_product_reaches_far_inland(geography):
    inland = shapely.union_all([shapely.make_valid(area_of([r])) for r in geography.land()])
    inland = inland.buffer(0.05).buffer(-1.6)
    zones = {code for point in BREAKPOINTS for code in point.onward}
    assert [code for code in zones if area_of(geography.polygons([code])).intersects(inland)] == []
