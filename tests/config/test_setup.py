import pytest

from gateway.common.errors import ConfigError
from gateway.config.load import load_setup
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
    ],
)
def test_a_mistake_is_named_with_its_key(tmp_path, text, complaint):
    (tmp_path / "gateway.toml").write_text(text)
    with pytest.raises(ConfigError) as failure:
        load_setup(tmp_path / "gateway.toml")
    assert complaint in str(failure.value)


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
