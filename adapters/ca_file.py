"""The certificates by which a server is verified."""

import ssl
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator

from gateway.contract import ConfigPath

# OpenSSL's codes for a certificate that is self-signed, or whose issuer is not known.
_UNKNOWN_ISSUER = {2, 18, 19, 20, 21}


def with_advice(said: str, error: BaseException) -> str:
    """Add what to do, if `ca_file` is the cure. It is none for a wrong name or an expiry."""
    if isinstance(error, ssl.SSLCertVerificationError) and error.verify_code in _UNKNOWN_ISSUER:
        return f"{said}; if the server is your own, set `ca_file` to a PEM file of its authority"
    return said


def _holds_certificates(path: Path) -> Path:
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
    except OSError as error:
        raise ValueError(f"cannot read PEM certificates from {path}: {error}") from None
    return path


CaFile = Annotated[ConfigPath, AfterValidator(_holds_certificates)]
