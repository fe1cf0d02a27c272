"""Signed personal links, and the keys by which receivers recognise a repeat."""

import base64
import hashlib
import hmac

from gateway.config.setup import LiveConfig


class Links:
    """Links signs and checks the addresses that are personal to one recipient."""

    def __init__(self, secret: str, live: LiveConfig) -> None:
        self._secret = bytes.fromhex(secret)
        self._live = live

    def sign(self, purpose: str, subject: str) -> str:
        message = f"{purpose}\n{subject}".encode(errors="replace")
        return hashlib.blake2b(message, key=self._secret, digest_size=16).hexdigest()

    def token(self, purpose: str, subject: str) -> str:
        """Carries the subject, and proves that this gateway wrote it for this purpose."""
        carried = base64.urlsafe_b64encode(subject.encode()).decode().rstrip("=")
        return f"{carried}.{self.sign(purpose, subject)}"

    def subject(self, purpose: str, token: str) -> str | None:
        """None if the token is not ours."""
        carried, _, signature = token.rpartition(".")
        try:
            subject = base64.urlsafe_b64decode(carried + "==").decode()
        except ValueError:
            return None
        expected = self.sign(purpose, subject).encode()
        return (
            subject if hmac.compare_digest(signature.encode(errors="replace"), expected) else None
        )

    def key(self, delivery_id: int, product_id: str) -> str:
        """What every attempt at a delivery carries, so that a receiver knows a repeat."""
        return self.sign("key", f"{delivery_id} {product_id}")

    def url(self, purpose: str, subject: str) -> str:
        return f"{self._live.setup.config.http.base_url}/{purpose}/{self.token(purpose, subject)}"
