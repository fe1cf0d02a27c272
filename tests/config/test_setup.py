import re
from contextlib import suppress
from importlib.metadata import entry_points
from typing import get_args

import pytest

from gateway.common.errors import ConfigError
from gateway.config.file import mistakes_in
from gateway.config.load import load_setup
from gateway.config.model import Config
from tests.samples import alert

FEED = '[channels.news]\nadapter = "feed"\n'


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("[intake]\nspol = 'x'", 'intake.spol: unknown key; did you mean "spool"?'),
        ("[http]\npublic = 8080", 'http.public: write it as "host:port"'),
        ("[http]\ntoken = '${NO_SUCH_NAME}'", "http.token: the environment variable NO_SUCH_NAME"),
        ("[http]\ntoken = ''", "http.token: must not be empty"),
        ("[channels.a]\nadapter = 'emial'", 'no adapter is called "emial"; did you mean "email"?'),
        ("[channels.a]\nadapter = 'gts'\nport = 1", "channels.a.host: is required"),
        ("[channels.'a/b']\nadapter = 'feed'", "channels.a/b: a name may hold only"),
        (FEED + "[[routes]]\nchannels = ['new']", 'routes[1].channels: no channel is called "new"'),
        (FEED + "[[routes]]\nchannels = 'news'", "routes[1].channels: must be a list"),
        (
            FEED + "[[routes]]\nchannels = ['news']\nlevels = ['x']",
            "routes[1].levels[1]: should be",
        ),
        (FEED + "[[routes]]\nchannels = ['news']\nareas = ['Oregan']", "routes[1].areas: "),
        ("[lists.a]\nfile = 'gone.csv'", "gone.csv: No such file or directory"),
        ("[gateway\n", "not valid TOML"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("a." * 2000 + "a = 1", "nested too deeply"),
        ("[gateway]\noffice = 'NEMO1'", "gateway.office: write four capital letters or digits"),
        ("[gateway]\noffice = 'tlpl'", "gateway.office: write it in capital letters"),
        ("[gateway]\noffice = 1234", "gateway.office: must be one piece of text, in quotation"),
        ("[gateway]\noffice = NEMO", "put text in quotation marks"),
        ("[gateway]\nname = \u201cNEMO\u201d", "write straight quotation marks"),
        ('[gateway]\nstate_dir = "C:\\state"', "between single quotation marks"),
        ("[gateway]\nname: 'NEMO'", 'write "=" between'),
        ("[lists.a]\nprimary = True", "write true or false"),
        ("[intake]\nmax_age_hours = '6 h'", "must be a number, such as 30 or 0.5, without a unit"),
        ("[routes]\nchannels = ['news']", "routes: write [[routes]], with two pairs of brackets"),
        ("[routes.duty]\nchannels = ['news']", "routes: write [[routes]]"),
        ("[routes]\nname = 'a'\n[routes]\nname = 'b'", "write [[routes]]"),
        ("[[routes]]\nchannels = 'mail, sms'", 'write channels = ["mail", "sms"]'),
        ("[[routes]]\nname = 'a'", 'is required; add the line channels = ["..."]'),
        ("[[gateway]]\nname = 'a'", "gateway: write [gateway], with one pair of brackets"),
        ("[[lists]]\nfile = 'a.csv'", "lists: write [lists.NAME], with one pair"),
        ("[[channels.news]]\nadapter = 'feed'", "write [channels.news], with one pair"),
        ("[lists]\nfile = 'a.csv'", "lists.file: must be a table; write [lists.NAME]"),
        ("[http]\ntimezone = 'UTC'", "http.timezone: unknown key; it belongs under [gateway]"),
    ],
)
def test_a_mistake_is_named_with_its_key(tmp_path, text, complaint):
    (tmp_path / "gateway.toml").write_text(text)
    with pytest.raises(ConfigError) as failure:
        load_setup(tmp_path / "gateway.toml")
    assert complaint in str(failure.value)


def every_model():
    """The configuration's own tables, those of every adapter, and all that they hold."""
    found, waiting = set(), [Config]
    for group in ("adapters", "sources"):
        for point in entry_points(group=f"tsunami_gateway.{group}"):
            with suppress(ImportError):
                waiting.append(point.load().settings_model)
    while waiting:
        kind = waiting.pop()
        waiting += get_args(kind)
        if hasattr(kind, "model_fields") and kind not in found:
            found.add(kind)
            waiting += [field.annotation for field in kind.model_fields.values()]
    return found


def test_no_mistake_in_any_key_shows_a_pattern_a_programmers_word_or_a_secret(tmp_path):
    jargon = re.compile(
        r"pattern '|\^|\\[dSw]|Input|[Tt]uple|dictionary|instance|valid (int|str|bool)|manual"
    )
    said = [
        mistake.text.removeprefix(f"{tmp_path}: ")
        for model in every_model()
        for name, field in model.model_fields.items()
        for value in ("\n \n", ["\n \n"], [[]], [1, 2, 3], {"a": 1}, 1.5, True, "hunter-2")
        for mistake in mistakes_in(model, {field.alias or name: value}, tmp_path)
        if "hunter" not in mistake.text or "Secret" in repr(field.annotation)
    ]
    assert len(said) > 1000
    assert not {text for text in said if jargon.search(text) or "hunter" in text}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_paths_start_beside_the_file_and_secrets_come_from_outside(tmp_path, monkeypatch, encoding):
    monkeypatch.setenv("FIRST", "one")
    (tmp_path / "secret").write_text("two\n")
    text = "# café\r\n[http]\r\ntoken = '${FIRST}-${file:secret}'\r\n"
    (tmp_path / "gateway.toml").write_bytes(text.encode(encoding))
    config = load_setup(tmp_path / "gateway.toml").config
    assert config.http.token.get_secret_value() == "one-two"
    assert config.gateway.state_dir == tmp_path / "state"
    assert "one-two" not in repr(config)


async def test_a_bad_row_fails_the_check_but_the_daemon_serves_the_rest(rig):
    rig.configure(contacts="name,email\nA,no address\nB,b@example.org\n")
    checked = await rig.run("check")
    assert (checked.code, "focal.csv: row 2: email" in checked.err) == (1, True)
    await rig.start()
    await rig.submit(alert())
    assert [entry.address for entry in await rig.settled(channel="mail")] == ["b@example.org"]
    assert "row 2" in rig.alarms("configuration")[0].message
