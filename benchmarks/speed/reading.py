"""A program: `gateway|pyiem FILE...` prints, as JSON, the milliseconds to read each file.

Each is the best of 2 passes over all the files. A file that the reader refuses is left out.
"""

import json
import math
import sys
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

if __name__ == "__main__":
    if sys.argv[1] == "pyiem":
        from pyiem.nws.product import TextProduct

        def read_one(text):
            return TextProduct(text, ugc_provider={})
    else:
        from gateway.bulletin import read

        def read_one(text):
            return read(text, now=datetime.now(UTC))

    texts = {name: Path(name).read_text(errors="replace") for name in sys.argv[2:]}
    best = {}
    for name, text in 2 * list(texts.items()):
        with suppress(Exception):
            began = time.perf_counter()
            read_one(text)
            best[name] = min(best.get(name, math.inf), 1000 * (time.perf_counter() - began))
    print(json.dumps(best))
