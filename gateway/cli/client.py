"""Talks to the running daemon's admin listener."""

import base64
import getpass
import http.client
import json
import os
import secrets
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

from gateway.common.errors import GatewayError
from gateway.config.model import Config
from gateway.config.salvage import salvage_tables
from gateway.config.state_folder import COMMAND_KEY_FILE


class DaemonAway(GatewayError):
    """It has never run, is still starting, or has stopped."""


class Client:
    """Client makes the requests by which a command reaches the running daemon."""

    def __init__(self, config_path: Path, login: tuple[str, str] | None = None) -> None:
        """`login` is a user's name and password. Without it, the token serves."""
        config, faults = salvage_tables(config_path, "gateway", "http")
        # The daemon goes on without these keys too, but it may have been given what we lack.
        self._doubts = "".join(f"\n{f.mistake}" for f in faults if f.key[0] == "http")
        self._url = config.http.admin.url
        self._start_it = f"start it with `tsunami-gateway run --config {config_path}`{self._doubts}"
        self._is_user = login is not None
        try:
            self._credentials = _as_user(*login) if login else _as_account(config)
        except FileNotFoundError:
            raise DaemonAway(f"the daemon has never run; {self._start_it}") from None

    def submit(self, text: str, attachments: Sequence[tuple[str, bytes]] = ()) -> Any:
        if not attachments:
            return self.request("POST", "/api/products", text.encode(), "text/plain")
        boundary = secrets.token_hex(16)
        parts = [('name="bulletin"', text.encode())]
        parts += [(f'name="file"; filename="{quote(name)}"', data) for name, data in attachments]
        body = b"".join(
            f"--{boundary}\r\nContent-Disposition: form-data; {names}\r\n\r\n".encode()
            + data
            + b"\r\n"
            for names, data in parts
        )
        body += f"--{boundary}--\r\n".encode()
        return self.request(
            "POST", "/api/products", body, f"multipart/form-data; boundary={boundary}"
        )

    def act(self, action: str, **arguments: Any) -> str:
        """Have the daemon perform an action, and return what it says of it."""
        given = {name: value for name, value in arguments.items() if value is not None}
        body = json.dumps(given, default=str).encode()
        return str(self.request("POST", f"/api/actions/{action}", body)["message"])

    def request(
        self, method: str, path: str, body: bytes | None = None, kind: str = "application/json"
    ) -> Any:
        texts = self._credentials | {"Content-Type": kind}
        headers = {name: value.encode() for name, value in texts.items()}
        connection = http.client.HTTPConnection(self._url.removeprefix("http://"), timeout=60)
        try:
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            answer = json.loads(response.read())
        except (OSError, http.client.HTTPException) as error:
            reason = getattr(error, "strerror", None) or error
            raise DaemonAway(
                f"the daemon does not answer at {self._url} ({reason}); {self._start_it}"
            ) from None
        except ValueError:
            raise GatewayError(f"what answers at {self._url} is not the gateway") from None
        finally:
            connection.close()
        if response.status == 401 and not self._is_user:
            raise GatewayError(
                f"the daemon at {self._url} runs with another http.token{self._doubts}"
            )
        if response.status == 403 and not self._is_user:
            raise GatewayError(
                f"{answer['error']}\nAdd --user NAME, or run the command on the gateway's own"
                " machine, in the account that runs the daemon."
            )
        if "error" in answer:
            raise GatewayError(answer["error"])
        return answer


def _as_user(name: str, password: str) -> dict[str, str]:
    encoded = base64.b64encode(f"{name}:{password}".encode(errors="replace")).decode()
    return {"Authorization": f"Basic {encoded}"}


def _as_account(config: Config) -> dict[str, str]:
    """The token, and the command key too if this account may read it."""
    folder, configured = config.gateway.state_dir, config.http.token
    token = configured.get_secret_value() if configured else (folder / "token").read_text().strip()
    headers = {"Authorization": f"Bearer {token}", "X-Operator": quote(_account_name())}
    with suppress(OSError):
        headers["X-Command-Key"] = (folder / COMMAND_KEY_FILE).read_text().strip()
    return headers


def _account_name() -> str:
    try:
        return os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return ""
