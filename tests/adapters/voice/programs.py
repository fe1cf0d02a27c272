"""Debian's Kamailio as the exchange, and its baresip as a telephone behind it."""

import asyncio
import json
import subprocess
import wave
from contextlib import asynccontextmanager

import numpy as np

from tests.adapters.voice.exchange import PASSWORD
from tests.rig import until
from tests.servers import listening

# The ports can be fixed, since the network namespace is the test's own.
EXCHANGE_PORT, _PHONE_PORT, _CONTROL_PORT = 5070, 5080, 4444
ANSWERS, RINGS = "+18085550100", "+18085550101"

_KAMAILIO = f"""#!KAMAILIO
log_stderror=yes
children=1
tcp_children=1
auto_aliases=no
listen=udp:127.0.0.1:{EXCHANGE_PORT}
listen=tcp:127.0.0.1:{EXCHANGE_PORT}
loadmodule "tm.so"
loadmodule "sl.so"
loadmodule "rr.so"
loadmodule "pv.so"
loadmodule "textops.so"
loadmodule "siputils.so"
loadmodule "auth.so"
loadmodule "usrloc.so"
loadmodule "registrar.so"
loadmodule "xlog.so"
modparam("auth", "qop", "auth")

request_route {{
    if (is_method("CANCEL")) {{
        if (t_check_trans()) t_relay();
        exit;
    }}
    if (has_totag()) {{
        if (loose_route() || (is_method("ACK") && t_check_trans())) t_relay();
        exit;
    }}
    if (is_method("OPTIONS")) {{
        sl_send_reply("200", "OK");
        exit;
    }}
    if (!pv_auth_check("$fd", "{PASSWORD}", "0", "0")) {{
        auth_challenge("$fd", "1");
        exit;
    }}
    if (is_method("REGISTER")) {{
        if (save("location") && registered("location", "$fu")) xlog("L_ERR", "registered $fU\\n");
        exit;
    }}
    consume_credentials();
    record_route();
    $rp = {_PHONE_PORT};
    t_relay();
}}
"""


@asynccontextmanager
async def _running(command, folder, port):
    folder.mkdir(exist_ok=True)
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(
            command, cwd=folder, stdout=log, stderr=log, stdin=subprocess.DEVNULL
        )
    try:
        await until(lambda: process.poll() is not None or listening(port))
        assert process.poll() is None, (folder / "log").read_text()
        yield
    finally:
        if process.poll() is None:
            process.terminate()
        process.wait()


def kamailio(program, folder):
    folder.mkdir()
    (folder / "kamailio.cfg").write_text(_KAMAILIO)
    command = [program("kamailio"), "-DD", "-f", folder / "kamailio.cfg", "-Y", folder]
    return _running(command, folder, EXCHANGE_PORT)


class Baresip:
    """One of its numbers answers by itself, and the other only rings."""

    def __init__(self, folder):
        self.folder = folder
        self.events = []

    @classmethod
    @asynccontextmanager
    async def running(cls, program, folder):
        phone = cls(folder)
        phone._configure()
        async with _running([program("baresip"), "-f", folder], folder, _CONTROL_PORT):
            reader, phone._writer = await asyncio.open_connection("127.0.0.1", _CONTROL_PORT)
            reading = asyncio.create_task(phone._read(reader))
            try:
                yield phone
            finally:
                reading.cancel()
                phone._writer.close()

    def count(self, event):
        return sum(each.get("type") == event for each in self.events)

    def command(self, name, parameters=""):
        text = json.dumps({"command": name, "params": parameters})
        self._writer.write(f"{len(text)}:{text},".encode())

    def recording(self):
        """What it has heard in its first call so far, at 8 kHz."""
        files = sorted(self.folder.glob("*-dec.wav"))
        data = files[0].read_bytes()[44:] if files else b""
        return np.frombuffer(data, "<i2", len(data) // 2).astype(float)

    async def _read(self, reader):
        while True:
            length = int((await reader.readuntil(b":"))[:-1])
            self.events.append(json.loads((await reader.readexactly(length + 1))[:-1]))

    def _configure(self):
        folder = self.folder
        folder.mkdir()
        with wave.open(str(folder / "silence.wav"), "wb") as microphone:
            microphone.setparams((1, 2, 8000, 0, "NONE", ""))
            microphone.writeframes(bytes(2 * 8000 * 120))
        modules = ("g711", "aufile", "aubridge", "sndfile", "account", "menu", "ctrl_tcp")
        (folder / "config").write_text(
            f"sip_listen 127.0.0.1:{_PHONE_PORT}\nnet_interface 127.0.0.1\n"
            f"ctrl_tcp_listen 127.0.0.1:{_CONTROL_PORT}\nsnd_path .\n"
            "audio_source aufile,silence.wav\n"  # It would cut a long path short.
            "audio_player aubridge,ear\naudio_alert aubridge,bell\n"
            "module_path /usr/lib/baresip/modules\n"
            + "".join(f"module {name}.so\n" for name in modules)
        )
        (folder / "accounts").write_text(
            f"<sip:{ANSWERS}@127.0.0.1>;regint=0;answermode=auto\n"
            f"<sip:{RINGS}@127.0.0.1>;regint=0\n"
        )
