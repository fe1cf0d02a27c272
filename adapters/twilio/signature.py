"""Proves that a callback came from Twilio."""

import base64
import hmac
import re
from urllib.parse import parse_qsl, urlsplit

from adapters.twilio.settings import AccountSettings
from gateway.contract import Callback, Refused, Unverified

_MOST_FIELDS = 200


def signed_fields(request: Callback, settings: AccountSettings) -> dict[str, str]:
    """The fields of a callback that Twilio has signed. Any other raises `Refused`."""
    try:
        fields = parse_qsl(
            request.body.decode(), keep_blank_values=True, max_num_fields=_MOST_FIELDS
        )
    except ValueError:
        raise Refused("the callback is not a form") from None
    headers = {name.lower(): value for name, value in request.headers.items()}
    given = headers.get("x-twilio-signature", "").encode(errors="replace")
    key, algorithm = _scheme(headers.get("x-twilio-webhooks-signature-settings", ""), settings)
    signed = "".join(name + value for name, value in sorted(set(fields)))
    for url in _spellings(request.url):
        digest = hmac.digest(key, (url + signed).encode(errors="replace"), algorithm)
        if hmac.compare_digest(base64.b64encode(digest), given):
            return dict(fields)
    if not given:
        raise Refused("the callback has no signature")
    raise Unverified("the callback's signature is wrong; check the public URL and the token")


def _scheme(header: str, settings: AccountSettings) -> tuple[bytes, str]:
    secret = settings.callback_key if header and settings.callback_key else settings.auth_token
    is_sha256 = re.search(r"algorithm\s*=\s*HMAC_SHA256", header, re.IGNORECASE)
    return secret.get_secret_value().encode(), "sha256" if is_sha256 else "sha1"


def _spellings(url: str) -> list[str]:
    """Twilio signs a URL now with its port and now without."""
    parts = urlsplit(url)
    host = re.sub(r":\d+$", "", parts.netloc)
    port = parts.port or (443 if parts.scheme == "https" else 80)
    return [url.replace(parts.netloc, netloc, 1) for netloc in (host, f"{host}:{port}")]
