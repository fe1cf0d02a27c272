"""Debian's Postfix and Dovecot on loopback, and a stand-in for an OAuth token server."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from email import message_from_bytes
from pathlib import Path
from textwrap import dedent
from urllib.parse import parse_qsl

import pytest
from aiohttp import web

from gateway.mocks.http import HttpReceiver
from tests.rig import children_of, free_port, until
from tests.servers import PASSWORD, Server

ACCOUNT = "alerts@example.org"
CLIENT_SECRET = "a-client-secret-for-tests"
_NOBODY = 65534
# There is no SMTP client among these, so no mail can leave.
_SERVICES = """
cleanup unix n - n - 0 cleanup
qmgr unix n - n 300 1 qmgr
tlsmgr unix - - n 1000? 1 tlsmgr
rewrite unix - - n - - trivial-rewrite
bounce unix - - n - 0 bounce
defer unix - - n - 0 bounce
trace unix - - n - 0 bounce
proxymap unix - - n - - proxymap
error unix - - n - - error
retry unix - - n - - error
virtual unix - n n - - virtual
anvil unix - - n - 1 anvil
postlog unix-dgram n - n - 1 postlogd
"""


class _RootServer(Server):
    """A server that starts as root and works as other users, who cannot enter pytest's folders."""

    def __init__(self):
        if os.geteuid():
            pytest.skip(f"{type(self).__name__} must be started by root")
        super().__init__(Path(tempfile.mkdtemp(prefix="mail-")), "127.0.0.1")
        self.folder.chmod(0o755)

    def stop(self):
        self.process.terminate()  # A kill would leave its children running.
        self.process.wait()
        shutil.rmtree(self.folder, ignore_errors=True)


class Postfix(_RootServer):
    """It has Postfix's own defaults but for `parameters`, and puts all mail into one maildir.

    Its own domain is example.org, where mailboxes that begin with `dead` do not exist. Taking mail
    for abroad.example is relaying.
    """

    def __init__(self, program, **parameters):
        postconf = program("postconf")
        super().__init__()
        folder = self.folder
        queues = "incoming active deferred bounce defer trace corrupt hold private public"
        for name in ("data", *(f"queue/{name}" for name in queues.split())):
            (folder / name).mkdir(parents=True)
            shutil.chown(folder / name, "postfix")
        (folder / "queue/pid").mkdir()
        (folder / "mail").mkdir()
        os.chown(folder / "mail", _NOBODY, _NOBODY)
        (folder / "mailboxes").write_text("!/^dead/ all/\n")
        main = {
            "compatibility_level": "3.6",
            "queue_directory": folder / "queue",
            "data_directory": folder / "data",
            "maillog_file": folder / "server.log",
            "maillog_file_prefixes": folder,
            "myhostname": "relay.example.org",
            "inet_interfaces": "127.0.0.1",
            "inet_protocols": "ipv4",
            "mynetworks": "127.0.0.0/8",
            "smtpd_peername_lookup": "no",
            "mydestination": "",
            "alias_maps": "",
            "local_recipient_maps": "",
            "default_transport": "error",
            "relay_transport": "error",
            "transport_maps": "inline:{abroad.example=virtual:}",
            "virtual_mailbox_domains": "example.org",
            "virtual_mailbox_base": folder / "mail",
            "virtual_mailbox_maps": f"regexp:{folder}/mailboxes",
            "virtual_uid_maps": f"static:{_NOBODY}",
            "virtual_gid_maps": f"static:{_NOBODY}",
            "smtpd_tls_cert_file": folder / "server.crt",
            "smtpd_tls_key_file": folder / "server.key",
        } | parameters
        (folder / "main.cf").write_text("".join(f"{k} = {v}\n" for k, v in main.items()))
        (folder / "master.cf").write_text(f"127.0.0.1:{self.port} inet n - n - - smtpd{_SERVICES}")
        # Postfix waits for a configuration file that was changed a moment ago to settle.
        for name in ("main.cf", "master.cf"):
            os.utime(folder / name, (0, 0))
        daemons = subprocess.check_output([postconf, "-dh", "daemon_directory"], text=True).strip()
        self.command = [f"{daemons}/master", "-c", folder]
        self.settings = {"host": "127.0.0.1", "port": self.port, "tls": "none", "sender": ACCOUNT}

    @property
    def log(self):
        return (self.folder / "server.log").read_text()

    def mails(self):
        return [message_from_bytes(file.read_bytes()) for file in self.folder.glob("mail/*/new/*")]

    async def delivered(self, count):
        """The recipients of its mails in alphabetical order, once there are that many."""
        await until(lambda: len(list(self.folder.glob("mail/*/new/*"))) >= count)
        return sorted(mail["Delivered-To"] for mail in self.mails())


class Dovecot(_RootServer):
    """It checks logins for Postfix: a password, or a token that it asks a `TokenServer` about."""

    def __init__(self, program, tokens):
        dovecot = program("dovecot")
        super().__init__()
        folder = self.folder
        (folder / "users").write_text(f"{ACCOUNT}:{{PLAIN}}{PASSWORD}\n")
        (folder / "oauth2.conf").write_text(
            f"introspection_mode = post\nintrospection_url = {tokens.url}/introspect\n"
            "username_attribute = username\nactive_attribute = active\nactive_value = true\n"
        )
        (folder / "dovecot.conf").write_text(
            dedent(f"""
            base_dir = {folder}/run
            state_dir = {folder}/state
            log_path = /dev/stderr
            protocols = none
            listen = 127.0.0.1
            ssl = no
            auth_mechanisms = plain login xoauth2
            auth_failure_delay = 0
            passdb {{
              driver = oauth2
              mechanisms = xoauth2
              args = {folder}/oauth2.conf
            }}
            passdb {{
              driver = passwd-file
              mechanisms = plain login
              args = {folder}/users
            }}
            service auth {{
              inet_listener {{
                address = 127.0.0.1
                port = {self.port}
              }}
            }}
            """)
        )
        self.command = [dovecot, "-F", "-c", folder / "dovecot.conf"]
        self.for_postfix = {
            "smtpd_sasl_auth_enable": "yes",
            "smtpd_sasl_type": "dovecot",
            "smtpd_sasl_path": f"inet:127.0.0.1:{self.port}",
        }


class ImapDovecot(Dovecot):
    """It serves one account's mailbox over IMAP, on a port with STARTTLS and on one with TLS.

    `postfix` puts the account's mail into that mailbox, and bounces what it cannot deliver.
    """

    def __init__(self, program, tokens):
        if not Path("/usr/lib/dovecot/imap").exists():
            pytest.skip("needs Debian's dovecot-imapd")
        super().__init__(program, tokens)
        self.postfix = Postfix(program, smtpd_reject_unlisted_recipient="no")
        (self.postfix.folder / "mailboxes").write_text(f"/^{ACCOUNT}$/ desk/\n!/^dead/ all/\n")
        self.maildir, self.tls_port = self.postfix.folder / "mail/desk", free_port()
        file = self.folder / "dovecot.conf"
        logins = file.read_text().partition("service auth")[0]
        file.write_text(
            logins.replace("protocols = none", "protocols = imap").replace("ssl = no", "ssl = yes")
            + dedent(f"""
            ssl_cert = <{self.folder}/server.crt
            ssl_key = <{self.folder}/server.key
            mail_location = maildir:{self.maildir}
            userdb {{
              driver = static
              args = uid={_NOBODY} gid={_NOBODY} home={self.maildir} allow_all_users=yes
            }}
            service imap-login {{
              chroot =
              inet_listener imap {{
                port = {self.port}
              }}
              inet_listener imaps {{
                port = {self.tls_port}
              }}
            }}
            """)
        )

    async def start(self):
        if not self.postfix.process:
            await self.postfix.start()
        await super().start()

    def stop(self):
        super().stop()
        self.postfix.stop()

    def hang_up_on_everyone(self):
        for pid in children_of(self.process.pid):
            with suppress(OSError):
                if b"imap" in Path(f"/proc/{pid}/cmdline").read_bytes():
                    os.kill(pid, signal.SIGKILL)


class TokenServer(HttpReceiver):
    """It grants tokens as RFC 6749 says, replacing the refresh token each time that it is used."""

    def __init__(self, **common):
        super().__init__(**common)
        self.grants, self.valid = [], set()
        self.refresh_token, self.life_seconds = "refresh-0", 3600

    def settings(self, **more):
        client = {"client_id": "gateway", "client_secret": CLIENT_SECRET}
        return {"token_url": f"{self.url}/token", **client, **more}

    async def answer(self, request):
        form = dict(parse_qsl(await request.text()))
        if request.path == "/introspect":
            return web.json_response({"active": form["token"] in self.valid, "username": ACCOUNT})
        if form.get("client_secret") != CLIENT_SECRET:
            return web.json_response({"error": "invalid_client", "quote": form}, status=401)
        if form.get("refresh_token", self.refresh_token) != self.refresh_token:
            return web.json_response({"error": "invalid_grant", "quote": form}, status=400)
        self.grants.append(form)
        token, self.refresh_token = f"access-{len(self.grants)}", f"refresh-{len(self.grants)}"
        self.valid.add(token)
        granted = {"access_token": token, "refresh_token": self.refresh_token}
        return web.json_response(
            granted | {"token_type": "Bearer", "expires_in": self.life_seconds}
        )
