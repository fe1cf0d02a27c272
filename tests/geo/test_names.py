import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.geo.aliases import ALIASES, ALONE
from tests.characters import ANY_CHARACTER

# The lists of PTWC's Pacific and Caribbean threat messages, as NAME=CODE.
LISTED = """
AMERICAN SAMOA=AS, ANTARCTICA=AQ, AUSTRALIA=AU, BRUNEI=BN, CAMBODIA=KH, CHILE=CL, CHINA=CN,
CHUUK=FM-TRK, COLOMBIA=CO, COOK ISLANDS=CK, COSTA RICA=CR, DPR OF KOREA=KP, ECUADOR=EC,
EL SALVADOR=SV, FIJI=FJ, FRENCH POLYNESIA=PF, GUAM=GU, GUATEMALA=GT, HAWAII=US-HI, HONDURAS=HN,
HOWLAND AND BAKER=UM-81 UM-84, INDONESIA=ID, JAPAN=JP, JARVIS ISLAND=UM-86, JOHNSTON ATOLL=UM-67,
JOHNSTON ISLAND=UM-67, KERMADEC ISLANDS=NZ-KERMADEC, KIRIBATI=KI, KOSRAE=FM-KSA, MALAYSIA=MY,
MARSHALL ISLANDS=MH, MEXICO=MX, MIDWAY ISLAND=UM-71, NAURU=NR, NEW CALEDONIA=NC, NEW ZEALAND=NZ,
NICARAGUA=NI, NIUE=NU, NORTHERN MARIANAS=MP, NORTHWESTERN HAWAIIAN ISLANDS=US-HI-NORTHWEST,
PALAU=PW, PALMYRA ISLAND=UM-95, PANAMA=PA, PAPUA NEW GUINEA=PG, PERU=PE, PHILIPPINES=PH,
PITCAIRN ISLANDS=PN, POHNPEI=FM-PNI, REPUBLIC OF KOREA=KR, RUSSIA=RU, SAMOA=WS, SINGAPORE=SG,
SOLOMON ISLANDS=SB, TAIWAN=TW, THAILAND=TH, TIMOR LESTE=TL, TOKELAU=TK, TONGA=TO, TUVALU=TV,
VANUATU=VU, VIETNAM=VN, WAKE ISLAND=UM-79, WALLIS AND FUTUNA=WF, YAP=FM-YAP,
ANGUILLA=AI, ANTIGUA AND BARBUDA=AG, ARUBA=AW, BAHAMAS=BS, BARBADOS=BB, BELIZE=BZ, BERMUDA=BM,
BONAIRE=BQ-BO, BRAZIL=BR, CAYMAN ISLANDS=KY, CUBA=CU, CURACAO=CW, DOMINICA=DM,
DOMINICAN REPUBLIC=DO, FRENCH GUIANA=GF, GRENADA=GD, GUADELOUPE=GP, GUYANA=GY, HAITI=HT,
JAMAICA=JM, MARTINIQUE=MQ, MONTSERRAT=MS, PUERTO RICO AND VIRGIN ISLANDS=PR VI VG,
SABA AND SAINT EUSTATIUS=BQ-SA BQ-SE, SAINT BARTHELEMY=BL, SAINT KITTS AND NEVIS=KN,
SAINT LUCIA=LC, SAINT MARTIN=MF, SAINT VINCENT AND THE GRENADINES=VC, SINT MAARTEN=SX,
SAN ANDRES AND PROVIDENCIA=CO, SURINAME=SR, TRINIDAD AND TOBAGO=TT, TURKS AND CAICOS ISLANDS=TC,
VENEZUELA=VE
"""


def test_every_name_on_the_threat_lists_is_known_and_has_a_shape(geography):
    for entry in LISTED.split(","):
        name, codes = entry.strip().split("=")
        assert geography.named(name) == tuple(codes.split()), name
        assert all(geography.polygons([code]) for code in codes.split())


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        ("TURKS N CAICOS", "TC"),
        ("DOMINICAN REP", "DO"),
        ("HOWLAND-BAKER", "UM-81 UM-84"),
        ("WALLIS AND FUTUN", "WF"),
        ("NORTHERN MARIANA", "MP"),
        ("St. Kitts & Nevis", "KN"),
        ("MARCUS IS.", "JP-MINAMITORISHIMA"),
        ("República Dominicana", "DO"),
        ("ISLAS VIRGENES BRITANICAS", "VG"),
        ("Hawai\u02bbi", "US-HI"),
        ("THE ISLANDS OF HAWAII", "US-HI"),
        ("GUAM... ROTA... TINIAN AND SAIPAN", "GU MP-ROTA MP-TINIAN MP-SAIPAN"),
    ],
)
def test_clipped_and_spanish_names(geography, text, codes):
    assert geography.named(text) == tuple(codes.split())


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        ("coasts of Georgia and South Carolina", "US-GA US-SC"),
        ("SOUTH GEORGIA AND THE SOUTH SANDWICH ISLANDS", "GS"),
        ("VIRGINIA AND THE U.S. VIRGIN ISLANDS", "US-VA VI"),
        ("coasts of New Mexico", "US-NM"),
        ("THE GULF OF MEXICO COAST OF TEXAS", "US-TX"),
        ("coast of Baja California", "MX"),
        ("BRITISH COLUMBIA AND COLOMBIA", "CA-BC CO"),
        ("costas de Columbia Británica y Oregón", "CA-BC US-OR"),
        ("AMERICAN SAMOA AND SAMOA", "AS WS"),
        ("FROM DUCK NORTH CAROLINA TO OREGON INLET NORTH CAROLINA", "US-NC"),
        ("Florida, near Panama City and Mexico Beach", "US-FL"),
        ("WASHINGTON, Strait of Juan de Fuca", "US-WA"),
        ("THE CARIBBEAN SEA AND PANAMA", "PA"),
        ("Nova Scotia, Canada", "CA-NS"),
        ("CALIFORNIA, from The Cal./Mexico Border to Rincon Point", "US-CA"),
        ("OREGON, from The Oregon/California Border to Cascade Head", "US-OR"),
        ("CALIFORNIA desde la frontera de California y Mexico hasta Davenport", "US-CA"),
    ],
)
def test_a_sentence_gives_only_the_places_it_means(geography, text, codes):
    assert geography.named(text) == tuple(codes.split())


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        ("FROM NEWPORT OREGON TO TOFINO BRITISH COLUMBIA", "US-OR US-WA CA-BC"),
        ("from Sitka, Alaska to Newport, Oregon", "US-AK CA-BC US-WA US-OR"),
        ("from The Oregon/Cal. Border to The Wash./BC Border", "US-OR US-WA"),
        ("FROM THE CALIFORNIA-MEXICO BORDER TO THE OREGON-CALIFORNIA BORDER", "US-CA"),
        ("FROM ALTAMAHA SOUND GEORGIA TO DUCK NORTH CAROLINA", "US-GA US-SC US-NC"),
        ("DESDE BROWNSVILLE TEXAS HASTA MOBILE ALABAMA", "US-TX US-LA US-MS US-AL"),
        ("CALIFORNIA AND ALASKA", "US-CA US-AK"),
    ],
)
def test_a_stretch_of_coast_takes_in_the_states_it_passes(geography, text, codes):
    assert geography.named(text) == tuple(codes.split())


@pytest.mark.parametrize(
    "text", ["", "...", "ATLANTIS", "SAINT", "COLUMBIA", "THE U.S. EAST COAST", "IN THE WAKE OF IT"]
)
def test_what_is_unknown_is_not_guessed(geography, text):
    assert geography.named(text) == ()


WORDS = ["FROM", "TO", "BORDER", "FRONTERA", "OF", "-", "/", "NEW", "OREGON", "MEXICO", "IS", "U."]


@settings(derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(WORDS) | st.text(ANY_CHARACTER, max_size=5)).map(" ".join))
def test_any_text_gives_only_real_places(geography, text):
    assert all(geography.place(code) for code in geography.named(text))


def test_every_alias_is_of_a_real_place(geography):
    assert all(geography.place(code) for codes in ALIASES | ALONE for code in codes.split())
