"""Sources, sinks and a command runner for tests."""

import asyncio
import json
import os
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import contextmanager

from timereach.stream import Batch, Sink, Source

COMMAND = [sys.executable, "-m", "timereach.stream"]


class ListSource(Source):
    def __init__(self, batches, name="list", pause=0):
        self.batches, self.name, self.pause, self.given = list(batches), name, pause, 0

    async def read(self, position):
        for number in range(position or 0, len(self.batches)):
            await asyncio.sleep(self.pause)
            self.given += 1
            batch = self.batches[number]
            yield batch if isinstance(batch, Batch) else Batch(batch, position=number + 1)


class ListSink(Sink):
    def __init__(self):
        self.records = []

    async def open(self, position):
        del self.records[position or 0 :]

    async def write(self, records):
        self.records += records

    async def commit(self):
        return len(self.records)


def command(*words, stdin="", code=0, env=None):
    done = subprocess.run(
        [*COMMAND, *map(str, words)], input=stdin, capture_output=True, text=True, env={**os.environ, **(env or {})}
    )
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr and "Unexpected" not in done.stderr
    return done


def start(*words, **options):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([*COMMAND, *map(str, words)], text=True, **{**pipes, **options})


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return value


def write_log(path, events, header="source,target,time,end"):
    path.write_text("\n".join([header, *(",".join(map(str, event)) for event in events)]) + "\n")
    return path


def json_lines(source):
    text = source if isinstance(source, str) else source.read_text() if source.exists() else ""
    return [json.loads(line) for line in text.splitlines(keepends=True) if line.endswith("\n")]


@contextmanager
def running(*words, **options):
    """A command that is killed on leaving, if it has not ended."""
    with start(*words, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def hear(process, words):
    """Wait until a command says something, and return all that it said."""
    said = b""
    while not (words.encode() in said and said.endswith(b"\n")):
        assert (byte := os.read(process.stderr.fileno(), 1)), said  # unbuffered, so that `stop` hears all the rest
        said += byte
    return said.decode()


def stop(process):
    """End a service as an operator would, and return what it said."""
    process.terminate()
    _, said = process.communicate(timeout=60)
    assert process.returncode == 0 and "Traceback" not in said, said
    return said


class Service:
    def __init__(self, process, url):
        self.process, self.url = process, url

    def request(self, path, body=None, headers=None, method=None):
        """The status, the headers and the text."""
        request = urllib.request.Request(self.url + path, body, headers or {}, method=method)
        try:
            response = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=120)
        except urllib.error.HTTPError as error:
            response = error
        with response:
            return response.status, response.headers, response.read().decode()

    def get(self, path, status=200, body=None, headers=None):
        got, _, text = self.request(path, body, headers)
        assert got == status, text
        return json.loads(text)

    def post(self, events, status=200, headers=None):
        """Tuples or dictionaries go as a JSON array, and bytes as they are."""
        if not isinstance(events, bytes):
            keys = "source", "target", "time", "end"
            events = json.dumps(
                [e if isinstance(e, dict) else dict(zip(keys, e, strict=False)) for e in events]
            ).encode()
        return self.get("/api/v1/events", status, events, headers)


@contextmanager
def service(*flags, port=0, **options):
    """`timereach run --http` on loopback, once it is ready."""
    with running("run", *flags, "--http", f"127.0.0.1:{port}", **options) as process:
        said = hear(process, "Serving on")
        served = Service(process, said.splitlines()[-1].split()[2])
        wait_until(lambda: served.request("/readyz")[0] == 200)
        yield served
