"""Serve the dashboard on a generated stream, with a watch that soon raises alerts: live.py [PORT]"""

import json
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from contextlib import suppress

COMMAND = [sys.executable, "-m", "timereach.stream"]
WATCH = {"nodes": ["5"], "since": 20_000, "limit": 100, "targets": ["1000", "2000"]}


def put_watch(address):
    request = urllib.request.Request(f"{address}/api/v1/watches/case-5", json.dumps(WATCH).encode(), method="PUT")
    while True:
        try:
            return urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).close()
        except urllib.error.HTTPError as error:
            if error.code != 503:  # which says that it is still starting
                raise
            time.sleep(0.5)


def main(port="8080"):
    with tempfile.TemporaryDirectory() as folder:
        log = f"{folder}/demo.csv"
        size = ["--nodes", "20000", "--events", "200000"]
        subprocess.run([*COMMAND, "generate", "--model", "heavy-tailed", *size, "--out", log], check=True)
        flags = ["--speed", "5000", "--directed", "--every", "1h", "--http", f"127.0.0.1:{port}"]
        with subprocess.Popen([*COMMAND, "run", log, *flags], stderr=subprocess.PIPE, text=True) as service:
            with suppress(KeyboardInterrupt):  # the service hears it too
                for line in service.stderr:
                    print(line, end="", file=sys.stderr, flush=True)
                    if line.startswith("Serving on"):
                        put_watch(line.split()[2])
            print(service.stderr.read(), end="", file=sys.stderr)
        return service.returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
