import pytest

from adapters.email import EmailAdapter
from adapters.webhook import WebhookAdapter
from gateway.common.errors import ConfigError
from gateway.config.list_reader import ListReader
from gateway.geo import Geography

CLEAN = (
    "name,email,areas,levels,language\n"
    'Protección Civil,pc@example.org,"PR, VI",warning,es\n'
    "Coast guard,guard@example.org,,,\n"
)


def read(tmp_path, data):
    path = tmp_path / "list.csv"
    cleaners = {"email": EmailAdapter.clean_address, "webhook": WebhookAdapter.clean_address}
    reader = ListReader(cleaners, Geography.load())
    sheet = reader.parse(path, data if isinstance(data, bytes) else data.encode())
    assert list(reader.parse(path, sheet.table.encode()).contacts) == list(sheet.contacts)
    return tuple(sheet.contacts), [mistake.removeprefix(f"{path}: ") for mistake in sheet.mistakes]


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , ").replace("PR , ", "PR,"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Focal points, as of March\n\n" + CLEAN.replace("\n", "\n,,,,\n\n"),
        CLEAN.replace("name,email,areas", "Name,E-Mail,AREAS").replace("warning,es", "Warning,ES"),
        CLEAN.replace('"PR, VI"', "pr vi"),
        CLEAN.replace("Civil", "Civil\0") + "\x1a",
    ],
)
def test_a_list_reads_the_same_however_it_was_saved(tmp_path, saved):
    contacts, mistakes = read(tmp_path, saved)
    assert (contacts, mistakes) == read(tmp_path, CLEAN)
    assert [(c.name, c.language) for c in contacts] == [
        ("Protección Civil", "es"),
        ("Coast guard", None),
    ]
    assert not mistakes


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Дежурный", "cp1251"),
        ("Дежурный", "koi8-r"),
        ("Дежурный", "cp866"),
        ("Λιμεναρχείο", "cp1253"),
        ("気象庁", "shift_jis"),
        ("海啸预警中心", "gbk"),
        ("中央氣象署", "big5"),
        ("기상청", "cp949"),
    ],
)
def test_a_list_in_another_code_page_is_served_and_reported(tmp_path, name, encoding):
    rows = f"name,email\nDesk,a@example.org\n{name},b@example.org\n"
    contacts, (mistake,) = read(tmp_path, rows.encode(encoding))
    assert contacts[1].addresses == (("email", "b@example.org"),)
    assert mistake.startswith("line 3: not UTF-8 or Windows-1252")
    assert not read(tmp_path, rows)[1]
    assert not read(tmp_path, rows.encode("utf-16"))[1]


def test_western_accents_are_not_taken_for_another_code_page(tmp_path):
    name = "PROTEÇÃO ——————— préférée Þjóðá"
    contacts, mistakes = read(tmp_path, f"name,email\n{name},a@example.org".encode("cp1252"))
    assert (contacts[0].name, mistakes) == (name, [])


def test_each_mistake_names_its_row_and_costs_as_little_as_it_can(tmp_path):
    rows = "name,email,levels\nA,not an address,\nB,b@example.org,warnnig\nC,,\nD,d@example.org,\n"
    contacts, mistakes = read(tmp_path, rows)
    assert [(contact.name, contact.filter.levels) for contact in contacts if contact.addresses] == [
        ("B", frozenset()),
        ("D", frozenset()),
    ]
    assert mistakes[0].startswith("row 2: email:")
    assert mistakes[1:] == [
        'row 3: levels: "warnnig" is not a level; did you mean "warning"?',
        "row 4: has no address",
    ]


def test_a_misspelt_column_is_pointed_out(tmp_path):
    assert read(tmp_path, "email,levles\na@example.org,watch\n")[1] == [
        'row 1: is "levles" meant as "levels"?'
    ]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("a@example.org\n", "no header row"),
        ("<html><table><tr><td>name</td>", "save the list as .xlsx, .ods or CSV"),
        ('name,email\n"A,a@example.org\nB,b@example.org\n', "row 2: a quotation mark"),
    ],
)
def test_a_list_that_cannot_be_read_says_why(tmp_path, text, complaint):
    with pytest.raises(ConfigError, match=complaint):
        read(tmp_path, text)


@pytest.mark.parametrize("between", [";", "; ", " ; ", ",", "|", " ", "\n", ";\u200b"])
def test_urls_in_one_cell_are_all_read_and_keep_their_own_punctuation(tmp_path, between):
    urls = ["https://a.example/hook;v=2?to=1,2", "http://b.example/in?back=https://c.example/"]
    (contact,), mistakes = read(tmp_path, f'name,webhook\nDesk,"{between.join(urls)}"\n')
    assert ([url for _, url in contact.addresses], mistakes) == (urls, [])


@pytest.mark.parametrize("mark", "\u200b\u200e\u202a\u202c\u2060\ufeff\u00ad")
def test_invisible_characters_are_stripped_from_addresses_but_not_from_names(tmp_path, mark):
    row = f"De{mark}sk,{mark} de{mark}sk@example.org{mark},{mark}watch"
    (contact,), mistakes = read(tmp_path, f"name,email,levels\n{row}\n")
    assert (contact.addresses, mistakes) == ((("email", "desk@example.org"),), [])
    assert contact.name == f"De{mark}sk"
