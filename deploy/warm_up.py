"""Fill numba's cache by running small services on loopback, so that a real one starts without compiling."""

import json
import re
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from pathlib import Path
from typing import Any

COMMAND = [sys.executable, "-m", "timereach.stream"]
EVENTS = 3000
# Each takes other kernels. What is left out is compiled at its first use.
SERVICES = {
    "exact": ["--watch", "1"],
    "spines": [],  # on a log with so many nodes that dense blocks give way
    "window": ["--window", "2h", "--watch", "1"],
    "sampled": ["--method", "sampled", "--directed"],
    "hll": ["--method", "hll"],
}
QUESTIONS = [
    "snapshot",
    "snapshot?from=25000&to=29000",
    "reach?node=1",
    "members?node=1",
    "members?node=1&direction=in",
    "trace?node=1",
    "trace?node=1&backward=true",
]
_OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def ask(url: str, body: bytes | None = None, tries: int = 240) -> Any:
    request = urllib.request.Request(url, body, {"Content-Type": "application/json"})
    try:
        with _OPENER.open(request, timeout=600) as answer:
            return json.load(answer)
    except urllib.error.HTTPError as error:
        if error.code == 503 and tries:  # still starting
            time.sleep(0.5)
            return ask(url, body, tries - 1)
        raise SystemExit(f"{url} answered {error.code}: {error.read().decode()}") from None


def serve(flags: list[str], log: Path, state: Path, questions: list[str]) -> None:
    words = ["run", "--http", "127.0.0.1:0", "--state", str(state), "--every", "1h", "--lateness", "1m", *flags]
    pipes: Any = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, *words], text=True, **pipes) as service:
        assert service.stderr
        try:
            said = ""
            while not (found := re.search(r"Serving on (http://[\d.:]+)", said)):
                said += (line := service.stderr.readline())
                if not line:
                    raise SystemExit(f"`timereach {' '.join(words)}` did not start:\n{said}")
            api, deadline = f"{found[1]}/api/v1/", time.monotonic() + 600
            lines = log.read_bytes().splitlines(keepends=True)
            for first in range(0, len(lines), 20_000):
                ask(api + "events", b"".join(lines[first : first + 20_000]))
            while ask(api + "status")["events"] < EVENTS // 2 and time.monotonic() < deadline:
                time.sleep(0.1)
            for question in questions:
                ask(api + question)
        finally:
            service.terminate()
            print(service.communicate()[1], end="", file=sys.stderr)
        if service.returncode:
            raise SystemExit(f"`timereach {' '.join(words)}` failed, as it says above.")


def main(names: list[str]) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for log in ("log.csv", "log.jsonl"):
            size = ["--nodes", "100", "--events", str(EVENTS)]
            subprocess.run([*COMMAND, "generate", *size, "--out", log], cwd=folder, check=True)
            subprocess.run([*COMMAND, "query", log, "--out", "slice.csv"], cwd=folder, check=True)
        size = ["--model", "heavy-tailed", "--nodes", "60000", "--events", "200000"]
        subprocess.run([*COMMAND, "generate", *size, "--out", "large.jsonl"], cwd=folder, check=True)
        for service in names:
            questions = QUESTIONS[:2] if "--method" in SERVICES[service] else QUESTIONS
            serve(
                SERVICES[service],
                folder / ("large.jsonl" if service == "spines" else "log.jsonl"),
                folder / service,
                questions,
            )
            print(f"Warmed up: {service}")


if __name__ == "__main__":
    main(sys.argv[1:] or list(SERVICES))
