"""Lists with the headings, numbers and habits of the offices that keep them."""

from datetime import date

import pytest

from gateway.config.list_headings import Headings
from gateway.routing.contacts import Absence
from gateway.routing.filters import EVERYTHING
from tests.config.office_lists import read

HEADINGS = {
    "name": "Nom, NOMBRE COMPLETO, Contact person, Prénom, Apellidos, Nom / Name",
    "organisation": "Organización, Institución, Agency, Organisme, Nom de l'organisation",
    "email": "Correo electrónico, Correo-e, Courriel, Adresse e-mail, Mél, email 2, 2nd e-mail,"
    " Alternate email, WorkEmail, Dirección de correo electrónico, Email (home)",
    "sms": "Mobile, Mobile 2, Cell #, Mobile phone, Celular, Teléfono móvil, N° de portable, GSM,"
    " SMS number, Móvil / Mobile, Mobile (with country code)",
    "phone": "Tel., Teléfono, Téléphone fixe, Contact number, After-hours phone, Phone (24/7)",
    "fax": "Fax no., Télécopie",
    "areas": "Áreas, Zones, Zona",
    "levels": "Niveles, Niveau d'alerte",
    "language": "Idioma, Langue",
    "deputy": "Deputy, Suplente, Suppléant",
    "away": "Away, On leave?, Ausente, En congé",
    "active": "Active, Activo, Actif",
    "away until": "Away until, On leave till, Return date, Ausente hasta, Absent jusqu'au",
    "away from": "Leave from, Ausente desde, Début du congé",
    "": "Notes, Address, Country, No., Office, Email verified, Old email, Tel/Fax, Deputy's phone,"
    " From, Website, WhatsApp",
}


@pytest.mark.parametrize(("holds", "titles"), HEADINGS.items())
def test_headings_are_read_in_three_languages(holds, titles):
    found = {title: Headings(frozenset()).read([title])[0].holds for title in titles.split(", ")}
    assert found == dict.fromkeys(found, holds)


@pytest.mark.parametrize(
    "text",
    [
        "Nombre;Institución;Correo electrónico;Móvil;Áreas;Niveles;Idioma\n"
        "Sala;Defensa Civil;sala@example.org;+17585550130;Santa Lucía;Amenaza;Inglés\n",
        "Nom;Organisme;Courriel;Portable;Zones;Niveaux;Langue\n"
        "Sala;Defensa Civil;sala@example.org;758 555 0130;Sainte-Lucie;menace;anglais\n",
    ],
)
def test_a_list_in_spanish_or_french_reads_like_one_in_english(tmp_path, text):
    english = (
        "name,organisation,email,sms,areas,levels,language\n"
        "Sala,Defensa Civil,sala@example.org,+17585550130,Saint Lucia,threat,en\n"
    )
    found = read(tmp_path, text.encode("cp1252"))
    assert (found.contacts, found.mistakes, found.warnings) == (
        read(tmp_path, english).contacts,
        [],
        [],
    )


def test_second_addresses_are_all_served(tmp_path):
    found = read(
        tmp_path,
        "First name,Surname,email,Email,Backup email,sms,Cell 2\n"
        "Night,desk,a@example.org,b@example.org,c@example.org or d@example.org,"
        "+17585550131,555-0132 / 555-0133\n",
    )
    mails, numbers = [f"{c}@example.org" for c in "abcd"], [f"+1758555013{n}" for n in "123"]
    assert (list(found.served), found.mistakes, found.warnings) == (["Night desk"], [], [])
    assert sorted(found.served["Night desk"]) == numbers + mails


def test_a_hash_begins_a_name_or_a_comment_and_no_address_is_lost_in_silence(tmp_path):
    found = read(
        tmp_path,
        "name,email\n#3 Lifeboat,boat@example.org\n# 2031 edition\n#Old desk,old@example.org\n"
        "# 4 more are to come, ask the clerk\n",
    )
    assert (found.served, found.mistakes) == ({"#3 Lifeboat": ["boat@example.org"]}, [])
    assert found.warnings[0].startswith('row 4: "old@example.org" is not served, because a row')


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,email,Notes\nA,a@example.org,or try b@example.org", '"b@example.org" under "Notes"'),
        ("name,email,Pager\nA,a@example.org,(758) 555-0134", '"(758) 555-0134" under "Pager"'),
        ("name,email,\nA,a@example.org,+17585550134", "in a column with no heading"),
        ("name,email,Hook\nA,a@example.org,https://example.org/secret", '"https://example.org" u'),
        ("Also b@example.org\nname,email\nA,a@example.org", "it is above the header"),
        ("name,email\nA b@example.org,a@example.org", "it is part of a name"),
        ("name,email,fax\nA,a@example.org,+17585550134", "no channel sends to fax"),
    ],
)
def test_an_address_that_is_not_served_is_spoken_of(tmp_path, text, words):
    found = read(tmp_path, text)
    assert not found.mistakes and words in " ".join(found.warnings + found.notes)


def test_dates_and_amounts_are_not_taken_for_addresses(tmp_path):
    cells = "2031-01-25,25.01.2031,25/01/2031,-60.9875432,Room 12,a@example.org"
    assert not read(tmp_path, f"name,email,a,b,c,d,e,f\nA,a@example.org,{cells}\n").warnings


def test_a_row_whose_only_address_is_under_an_unknown_heading_says_so(tmp_path):
    (mistake,) = read(tmp_path, "name,Reach at\nA,a@example.org\n").mistakes
    assert mistake.startswith('row 2: has no address; "a@example.org" under "Reach at"')


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("Mobile", "ask Tom"),
        ("Email 2", "same"),
        ("Zone", "B7"),
        ("Nivel", "3"),
        ("Idioma", "Kwéyòl"),
    ],
)
def test_a_column_that_was_meant_for_people_fails_nothing_and_costs_nobody(tmp_path, title, cell):
    found = read(tmp_path, f"name,email,{title}\nA,a@example.org,{cell}\n")
    assert (found.served, found.mistakes) == ({"A": ["a@example.org"]}, [])
    assert (found.contacts[0].filter, len(found.warnings)) == (EVERYTHING, 1)


def test_districts_are_not_taken_for_the_countries_that_share_their_names(tmp_path):
    found = read(tmp_path, "name,email,Zona\nA,a@example.org,Norte\nB,b@example.org,Sur\n")
    assert [each.filter for each in found.contacts] == [EVERYTHING] * 2
    assert 'much under "Zona" is not an area' in found.warnings[0]


def test_a_guessed_column_gives_way_to_an_exact_one(tmp_path):
    found = read(tmp_path, "name,email,areas,Zone\nA,a@example.org,,Grenada\n")
    assert (found.contacts[0].filter, found.notes) == (
        EVERYTHING,
        ['these columns are ignored: "Zone"'],
    )


def test_a_contact_whose_cells_are_words_is_not_taken_for_a_header(tmp_path):
    found = read(tmp_path, "name,phone,role,Prefers\nContact,Tower,Officer,email\nQuay,-,,\n")
    assert found.served == {"Contact": ["Tower"], "Quay": ["-"]}


@pytest.mark.parametrize(
    ("text", "addresses"),
    [
        ("fax,phone,Notes\n555,,email\n555,Tower,Quay\n", ["Tower"]),
        ("Tel,Nom,phone,Notes\nStatus,back,Tower,email\n", ["Tower", "Status"]),
        ("email,Home\n,email,name\nStatus,a@example.org,A\n", ["a@example.org"]),
        ("#;;phone\n;Quay;555 0101\n", ["Quay", "555 0101"]),
        ("Idioma,role,away\nName,email,555-0101\nA,a@example.org,\n", ["a@example.org"]),
        ("phone;\n;\n555 0101;Tower\n", ["555 0101", "Tower"]),
    ],
)
def test_stray_heading_words_and_delimiters_fail_no_list(tmp_path, text, addresses):
    found = read(tmp_path, text)
    assert not found.mistakes
    assert [address for each in found.served.values() for address in each] == addresses


def test_tables_below_one_another_may_have_different_headers(tmp_path):
    text = "Email,Name\na@example.org,A\n\nNom,Portable,Courriel\nB,555-0135,b@example.org\n"
    found = read(tmp_path, text)
    assert found.served == {"A": ["a@example.org"], "B": ["b@example.org", "+17585550135"]}


@pytest.mark.parametrize(
    ("home", "written", "number"),
    [
        ("Saint Lucia", "17585550140", "+17585550140"),
        ("Saint Lucia", "17585550140.0", "+17585550140"),
        ("Saint Lucia", '"17,585,550,140"', "+17585550140"),
        ("Saint Lucia", "1.7585550140E+10", "+17585550140"),
        ("Saint Lucia", "(758) 555-0140", "+17585550140"),
        ("Saint Lucia", "555-0140", "+17585550140"),
        ("Saint Lucia", "1-246-555-0140", "+12465550140"),
        ("Saint Lucia", "011 44 20 7946 0140", "+442079460140"),
        ("Oahu", "808.555.0140", "+18085550140"),
        ("Guam", "555 0140", "+16715550140"),
        ("Martinique", "06 96 00 01 40", "+596696000140"),
        ("Martinique", "696000140", "+596696000140"),
        ("Fiji", "6797000140", "+6797000140"),
        ("Saint Lucia; Grenada", "473 555 0140", "+14735550140"),
    ],
)
def test_a_national_number_gets_the_code_of_the_home_country(tmp_path, home, written, number):
    found = read(tmp_path, f"name,sms\nA,{written}\n", home.split("; "))
    assert (found.served, found.mistakes) == ({"A": [number]}, [])


@pytest.mark.parametrize(
    ("home", "row", "words"),
    [
        ((), "758 555 0140,", 'as in home = ["Saint Lucia"]'),
        (["Hawaii"], "555-0140,", "is not a whole number in US"),
        (["Saint Lucia"], "442079460140,", "if it is +44 20 7946 0140"),
        (["Saint Lucia"], "911,", "is not a whole number in LC"),
        (["Saint Lucia"], "1.75856E+10,", "what a spreadsheet made of a number"),
        (["Saint Lucia"], "555-0140,Grenada", "could be +1 473-555-0140 or +1 758-555-0140"),
        (["Saint Lucia"], "555-0143,Oregon", "be +1 758-555-0143 or a local number in US;"),
        (["Saint Lucia", "Grenada"], "555-0140,", "could be"),
        (["Hawaii"], "6493000140,", "could be +1 649-300-0140 or +64 9 300 0140"),
    ],
)
def test_no_country_is_guessed_in_a_doubt(tmp_path, home, row, words):
    found = read(tmp_path, f"name,sms,areas\nA,{row}\n", home)
    assert found.served == {"A": []} and words in found.mistakes[0]


def test_a_number_that_lost_its_plus_is_known_by_the_numbers_beside_it(tmp_path):
    rows = "name,sms\nA,17585550141\nB,+1 758 555 0142\nC,13855550143\n"
    found = read(tmp_path, rows, home=())
    assert found.served == {"A": ["+17585550141"], "B": ["+17585550142"], "C": []}


MARCH_4, MARCH_25, APRIL_3 = date(2031, 3, 4), date(2031, 3, 25), date(2031, 4, 3)


@pytest.mark.parametrize(
    ("titles", "cells", "absence"),
    [
        ("active", "yes", None),
        ("active", "", None),
        ("active", "No", Absence()),
        ("Activo", "Sí", None),
        ("On leave", "x", Absence()),
        ("En congé", "non", None),
        ("Status", "On leave", Absence()),
        ("Estado", "Jalisco", None),
        ("away", "2031-03-25", Absence(until=MARCH_25)),
        ("away", "from 2031-03-25", Absence(since=MARCH_25)),
        ("away", "2031-03-04 to 2031-03-25", Absence(MARCH_4, MARCH_25)),
        ("Away until", "25/03/2031", Absence(until=MARCH_25)),
        ("Away until", "47932", Absence(until=MARCH_25)),
        ("Away until", "3/25/31", Absence(until=MARCH_25)),
        ("Away until", "March 4th 2031", Absence(until=MARCH_4)),
        ("Away until", "2031-03-04 00:00:00", Absence(until=MARCH_4)),
        ("Ausente hasta", "4 de marzo de 2031", Absence(until=MARCH_4)),
        ("Retour le", "3 avr. 2031", Absence(until=APRIL_3)),
        ("On leave,From,To", "yes,4-Mar-31,25-Mar-31", Absence(MARCH_4, MARCH_25)),
        ("Away until", "04/03/2031", Absence(until=APRIL_3, is_certain=False)),
        ("Away until", "Easter", Absence(is_certain=False)),
        ("away", "4 to 25 March 2031", Absence(is_certain=False)),
        ("active", "weekends", Absence(is_certain=False)),
        ("away,until", "no,2031-03-25", Absence(until=MARCH_25, is_certain=False)),
    ],
)
def test_an_absence_is_read_or_else_reported(tmp_path, titles, cells, absence):
    found = read(tmp_path, f"name,email,{titles}\nA,a@example.org,{cells}\n")
    assert (found.contacts[0].absence, found.mistakes) == (absence, [])
    assert bool(found.warnings) == bool(absence and not absence.is_certain)


async def test_check_says_how_a_list_was_read_and_who_is_away(rig):
    contacts = (
        "Nombre;Correo;Activo;Suplente;Notas\nNoche;noche@example.org;no;;otro@example.org\n"
        "Puerto;puerto@example.org;no;Día;\nDía;dia@example.org;sí;;\n"
    )
    rig.configure(contacts=contacts)
    checked = await rig.run("check")
    assert checked.code == 0
    for words in (
        '"Activo" as active, "Suplente" as deputy.',
        'row 2: "otro@example.org" under "Notas" looks like an address',
        "Warning: Noche is away. They are still served, because Noche has no deputy.",
        "Note: Puerto is away. Día is served in their place.",
    ):
        assert words in checked.out
