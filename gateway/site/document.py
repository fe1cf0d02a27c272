"""A response that is built once and served many times."""

import gzip
import hashlib
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Document:
    media_type: str
    body: bytes
    gzipped: bytes
    etag: str

    @classmethod
    def of(cls, body: bytes, media_type: str) -> "Document":
        # A weak tag, since the plain and the compressed form share it.
        etag = f'W/"{hashlib.blake2b(body, digest_size=12).hexdigest()}"'
        return cls(f"{media_type}; charset=utf-8", body, gzip.compress(body, 5, mtime=0), etag)
