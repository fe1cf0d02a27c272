"""Named users for tests. Their hashes are cheap to check, unlike real ones."""

import base64
import hashlib
import json

PASSWORD = "a pass phrase for tésts"


def hash_for(name):
    salt = hashlib.sha256(name.encode()).digest()[:16]
    derived = hashlib.scrypt(PASSWORD.encode(), salt=salt, n=2, r=2, p=1, dklen=32)
    return f"scrypt$2$2$1${salt.hex()}${derived.hex()}"


def users_table(users):
    """`users` gives each name its rights, or None for a user who is only a hash."""
    lines = ["[http.users]"]
    for name, rights in users.items():
        hashed = json.dumps(hash_for(name))
        table = f"{{ password = {hashed}, rights = {json.dumps(rights)} }}"
        lines.append(f"{json.dumps(name)} = {hashed if rights is None else table}")
    return "\n".join(lines) + "\n"


def basic(name, password=PASSWORD):
    """The headers with which a user calls the API."""
    return {"Authorization": f"Basic {base64.b64encode(f'{name}:{password}'.encode()).decode()}"}
