"""Debian's servers on loopback, and a stand-in for the gateway around a source."""

import asyncio
import getpass
import socket
import subprocess
from contextlib import asynccontextmanager, suppress

import trustme

from gateway.bulletin import split
from tests.rig import free_port, until

PASSWORD = "a-password-for-tests"
ROOM = "nwws@conference.example.org"


class Server:
    def __init__(self, folder, *names):
        self.folder, self.port, self.process = folder, free_port(), None
        authority = trustme.CA()
        certificate = authority.issue_cert(*names)
        self.ca_file = folder / "ca.pem"
        authority.cert_pem.write_to_path(self.ca_file)
        certificate.cert_chain_pems[0].write_to_path(folder / "server.crt")
        certificate.private_key_pem.write_to_path(folder / "server.key")

    async def start(self):
        with (self.folder / "server.log").open("a") as log:
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log, cwd=self.folder)
        await until(lambda: self.process.poll() is not None or listening(self.port), 60)
        assert self.process.poll() is None, (self.folder / "server.log").read_text()

    def stop(self):
        self.process.kill()
        self.process.wait()

    async def __aenter__(self):
        await self.start()
        return self

    async def __aexit__(self, *_):
        self.stop()


class Prosody(Server):
    def __init__(self, program, folder):
        super().__init__(folder, "example.org")
        accounts = folder / "example%2eorg" / "accounts"
        accounts.mkdir(parents=True)
        (accounts / "desk.dat").write_text(f'return {{ ["password"] = "{PASSWORD}"; }};')
        (folder / "certs").mkdir()
        (folder / "prosody.cfg.lua").write_text(f"""
            run_as_root = true
            data_path = "{folder}"
            interfaces = {{ "127.0.0.1" }}
            c2s_ports = {{ {self.port} }}
            modules_enabled = {{ "saslauth", "tls", "ping" }}
            modules_disabled = {{ "s2s", "s2s_auth_certs", "offline" }}
            authentication = "internal_plain"
            log = {{ info = "*console" }}
            ssl = {{ certificate = "{folder}/server.crt", key = "{folder}/server.key" }}
            VirtualHost "example.org"
            Component "conference.example.org" "muc"
        """)
        self.command = [program("prosody"), "-F", "--config", folder / "prosody.cfg.lua"]
        self.settings = login(self.port) | {"tls": "starttls", "ca_file": str(self.ca_file)}


class Mosquitto(Server):
    """Its account may use only the topics of the centre `xx-example`."""

    def __init__(self, program, folder):
        super().__init__(folder, "127.0.0.1")
        adding = [program("mosquitto_passwd"), "-c", "-b", folder / "users", "desk", PASSWORD]
        subprocess.run(adding, check=True)
        (folder / "rules").write_text("user desk\ntopic readwrite origin/a/wis2/xx-example/#\n")
        (folder / "mosquitto.conf").write_text(
            f"user {getpass.getuser()}\npassword_file {folder}/users\nacl_file {folder}/rules\n"
            f"listener {self.port} 127.0.0.1\n"
            f"certfile {folder}/server.crt\nkeyfile {folder}/server.key\n"
        )
        self.command = [program("mosquitto"), "-c", folder / "mosquitto.conf"]


class Tinyproxy(Server):
    """An HTTP proxy that wants a login, and connects only to 127.0.0.1."""

    def __init__(self, program, folder):
        super().__init__(folder, "127.0.0.1")
        (folder / "hosts").write_text("^127\\.0\\.0\\.1$\n")
        (folder / "tinyproxy.conf").write_text(
            f"Listen 127.0.0.1\nPort {self.port}\nTimeout 60\nLogLevel Connect\n"
            f'BasicAuth desk {PASSWORD}\nFilter "{folder}/hosts"\nFilterDefaultDeny Yes\n'
        )
        self.command = [program("tinyproxy"), "-d", "-c", folder / "tinyproxy.conf"]
        self.url = f"http://desk:{PASSWORD}@127.0.0.1:{self.port}"

    @property
    def log(self):
        return (self.folder / "server.log").read_text()


def login(port):
    """The settings of an `nwws-oi` channel or source for the mock."""
    account = {"account": "desk@example.org", "password": PASSWORD, "room": ROOM}
    return {"host": "127.0.0.1", "port": port, "tls": "none", **account}


def listening(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
        return True
    return False


class FakeInlet:
    def __init__(self):
        self.texts, self.alarms, self.downs, self.ups = [], [], [], 0
        self.held, self.numbers = [], {}
        self.open = asyncio.Event()
        self.open.set()

    async def take(self, data):
        await self.open.wait()
        self.texts += split(data)

    async def hold(self, data, reason):
        self.held += [(text, reason) for text in split(data)]

    async def recall(self, name):
        return self.numbers.get(name)

    async def remember(self, name, number):
        self.numbers[name] = number

    def alarm(self, message):
        self.alarms.append(message)

    def down(self, reason):
        self.downs.append(reason)

    def up(self):
        self.ups += 1

    async def wait_for(self, count):
        await until(lambda: len(self.texts) >= count)
        return self.texts


@asynccontextmanager
async def receiving(source_type, **settings):
    """The inlet of a source that is running and up."""
    inlet = FakeInlet()
    source = source_type(source_type.settings_model.model_validate(settings), inlet)
    task = asyncio.create_task(source.run())
    try:
        await until(lambda: inlet.ups or inlet.downs or task.done())
        yield inlet
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


def gts_frame(text, number, kind=b"AN", wrong_by=0):
    envelope = b"\x01\r\r\n%05d\r\r\n%b\x03" % (number, _lines(text))
    return b"%08d%b%b" % (len(envelope) + wrong_by, kind, envelope)


def noaaport_frame(text, number):
    return b"\x01\r\r\n%03d \r\r\n%b\x03" % (number, _lines(text))


def _lines(text):
    return text + b"\r\r\n" if isinstance(text, bytes) else text.replace("\n", "\r\r\n").encode()
