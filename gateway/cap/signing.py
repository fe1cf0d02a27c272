"""Enveloped RSA-SHA256 signatures, in the form that IPAWS messages have.

signxml and cryptography are imported on use: most gateways never sign.
"""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Self

from lxml import etree

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey
    from cryptography.x509 import Certificate

_KEY_BITS = 2048
_VALIDITY = timedelta(days=3650)


class Signer:
    """Signer signs CAP documents with one key and its certificates."""

    def __init__(self, key: "RSAPrivateKey", chain: "list[Certificate]") -> None:
        from signxml.signer import XMLSigner  # Now, or the first warning would wait for it.

        self._xml_signer = XMLSigner
        self._key = key
        self._chain = chain

    @classmethod
    def load(cls, pem_path: Path | str) -> Self:
        """Reads one PEM file with an RSA key, its certificate and any intermediate ones."""
        from cryptography import x509
        from cryptography.exceptions import UnsupportedAlgorithm
        from cryptography.hazmat.primitives import serialization
        from cryptography.hazmat.primitives.asymmetric import rsa

        try:
            pem = Path(pem_path).read_bytes()
        except OSError as error:
            raise ValueError(f"{pem_path}: cannot be read: {error.strerror}") from None
        try:
            key = serialization.load_pem_private_key(pem, password=None)
        except TypeError:
            raise ValueError(f"{pem_path}: the key has a passphrase; store it without") from None
        except (ValueError, UnsupportedAlgorithm):
            raise ValueError(f"{pem_path}: holds no private key in PEM form") from None
        if not isinstance(key, rsa.RSAPrivateKey) or key.key_size < _KEY_BITS:
            raise ValueError(f"{pem_path}: the key must be RSA, of {_KEY_BITS} bits or more")
        try:
            chain = x509.load_pem_x509_certificates(pem)
        except ValueError:
            raise ValueError(f"{pem_path}: holds no certificate; append it to the key") from None
        chain.sort(key=lambda certificate: certificate.public_key() != key.public_key())
        if chain[0].public_key() != key.public_key():
            raise ValueError(f"{pem_path}: the certificate belongs to another key")
        return cls(key, chain)

    def sign(self, alert: etree._Element) -> etree._Element:
        signer = self._xml_signer(
            signature_algorithm="rsa-sha256",
            digest_algorithm="sha256",
            c14n_algorithm="http://www.w3.org/2001/10/xml-exc-c14n#",
        )
        return signer.sign(alert, key=self._key, cert=self._chain)


def make_key(common_name: str) -> bytes:
    """A new key and a self-signed certificate, valid for ten years, as one PEM file."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import rsa

    if not 0 < len(common_name.encode()) <= 64:
        raise ValueError("the name on a certificate must be 1 to 64 bytes long")
    key = rsa.generate_private_key(public_exponent=65537, key_size=_KEY_BITS)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, common_name)])
    start = datetime.now(UTC) - timedelta(days=1)  # For verifiers whose clock is behind.
    certificate = (
        x509.CertificateBuilder()
        .subject_name(name)
        .issuer_name(name)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(start)
        .not_valid_after(start + _VALIDITY)
        .sign(key, hashes.SHA256())
    )
    return key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    ) + certificate.public_bytes(serialization.Encoding.PEM)
