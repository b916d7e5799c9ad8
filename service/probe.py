"""`python -m lazaretto.service.probe [URL [SECONDS]]` succeeds once the URL answers 200.

It is the container's health check, so it imports nothing heavy.
"""

import os
import sys
import time
import urllib.request


def answers(url: str, seconds: float) -> bool:
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    deadline = time.monotonic() + seconds
    while True:
        try:
            opener.open(url, timeout=5).close()
        except OSError:
            if time.monotonic() >= deadline:
                return False
            time.sleep(0.05)
        else:
            return True


if __name__ == "__main__":
    port = os.environ.get("LAZARETTO_PORT", "").strip()
    own = f"http://127.0.0.1:{port if port.isdecimal() else 8000}/ready"
    given = dict(enumerate(sys.argv))
    sys.exit(0 if answers(given.get(1, own), float(given.get(2, 0))) else "Not ready.")
