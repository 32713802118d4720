"""Exact reach without the square, as whole processes beside a past commit."""

import csv
import json
import random
import subprocess
import sys
import tempfile
import threading
import time
import urllib.error
import urllib.request
import warnings
from pathlib import Path

from harness import TIMEREACH, loaded, percentiles, process, report
from suite_release import command_beside, job_beside
from timereach.stream._output import save_table

WAYS = {"undirected": [], "directed": ["--directed"]}
# The public logs, with the flags that those need whose columns cannot be told.
EVERY_LOG = {
    "CollegeMsg.txt.gz": {},
    "email-Eu-core-temporal.txt.gz": {},
    "sx-mathoverflow.txt.gz": {},
    "sx-askubuntu-a2q.txt.gz": {},
    "soc-sign-bitcoinotc.csv.gz": {},
    "reddit-title-test.tsv": {},
    "SFHH_tij.dat.gz": {},
    "workplace_InVS_tij.dat.zip": {},
    "hospital_lyon_contacts.dat.gz": {},
    "sciencegallery_infectious_contacts.tgz": {},
    "tnet_malawi_pilot.csv.gz": {},
    "out.chess": {},
    "realitymining.edges": {},
    "enron_execs.email.lines2.txt": {},
    "copenhagen_calls.csv": {},
    "202102-divvy-tripdata.zip": {"source": "start_station_id", "target": "end_station_id"},
    "epicontacttrace_transfers.csv.gz": {},
    "lotr.csv": {},
    "random-10000.txt": {},
}
_WATCH = """
import json, sys
from timereach.operators import Sampled, reach
from timereach.stream import read_events
ids = open(sys.argv[2]).read().split()
result = reach(read_events(sys.argv[1]), method=Sampled(2), watch=ids)
print(json.dumps({node: result[node] for node in ids}))
"""


def _sorted_copy(path, folder, **columns):
    with warnings.catch_warnings(action="ignore"):
        save_table(loaded(path, **columns).table(), f"{folder}/sorted.csv")
    return f"{folder}/sorted.csv"


def live(logs):
    with tempfile.TemporaryDirectory() as folder:
        askubuntu = _sorted_copy(logs("sx-askubuntu-a2q.txt.gz"), folder)
        for name, path in (("forum-194085", logs("forum-194085.txt")), ("sx-askubuntu-a2q", askubuntu)):
            for way, flags in WAYS.items():
                command_beside(logs, f"run {name}, {way}", "run", path, *flags)
    job_beside(logs, "forum-194085, loaded, in batches of 1,000", "live", "forum-194085.txt")


def _ask_until_done(url, done, seconds):
    opener, draw = urllib.request.build_opener(urllib.request.ProxyHandler({})), random.Random(0)
    while not done.wait(0.02):
        began = time.perf_counter()
        try:
            answer = json.load(opener.open(f"{url}/api/v1/reach?node={draw.randrange(1000)}"))
        except urllib.error.HTTPError:  # it is starting, or has not met this node yet
            continue
        seconds.append(time.perf_counter() - began)
        if answer["events"] >= 10_000_000:
            done.set()


def million_live(logs):
    """The past commit is no peer here: the first release refuses this log."""
    path = logs("forum-1000000.txt")
    for way, flags in WAYS.items():
        whole = process(TIMEREACH, "run", path, *flags)
        report(f"run forum-1000000, {way} ({whole.megabytes:,.0f} MB; {whole.figures()[0]})", whole.seconds)
        words = [TIMEREACH, "run", path, *flags, "--http", "127.0.0.1:0"]
        with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as service:
            url = next(line for line in service.stderr if "Serving on" in line).split()[2]
            done, seconds, began = threading.Event(), [], time.perf_counter()
            (limit := threading.Timer(300, done.set)).start()
            _ask_until_done(url, done, seconds)
            limit.cancel()
            service.kill()
        report(
            f"likewise, while {len(seconds):,} nodes' reach is asked ({percentiles(seconds)})",
            time.perf_counter() - began,
        )


def million_replay(logs):
    for way, flags in WAYS.items():
        command_beside(logs, f"replay forum-1000000, {way}", "replay", logs("forum-1000000.txt"), *flags, rounds=1)
    command_beside(
        logs, "likewise, undirected, 92 snapshots", "replay", logs("forum-1000000.txt"), "--every", "30d", rounds=1
    )


def ten_million(logs):
    """A watch list is counted by a plain sweep, without the spine."""
    path = logs("forum-10000000.txt")
    with tempfile.TemporaryDirectory() as folder:
        table, watched = Path(folder, "reach.csv"), Path(folder, "watched.txt")
        whole = process(TIMEREACH, "replay", path, "--out", table)
        report(f"replay forum-10000000 ({whole.megabytes:,.0f} MB)", whole.seconds)
        with table.open() as lines:
            sizes = {node: int(size) for node, size, _ in list(csv.reader(lines))[1:]}
        watched.write_text("\n".join(random.Random(0).sample(sorted(sizes), 512)))
        check = process(sys.executable, "-c", _WATCH, path, watched)
        equal = sum(sizes[node] == size for node, size in json.loads(check.output).items())
        report(f"{equal} of 512 sampled sources equal their watched reach", check.seconds)


def hub(logs):
    with tempfile.TemporaryDirectory() as folder:
        for way, flags in WAYS.items():
            runs = []
            for count in (4000, 40_000):
                rows = (f"hub,{k},{k},{k + count}" if k % 2 else f"{k},hub,{k},{k + count}" for k in range(count))
                Path(folder, "hub.csv").write_text("\n".join(["source,target,time,end", *rows]))
                runs.append(
                    process(TIMEREACH, "replay", f"{folder}/hub.csv", "--intervals", "contact", *flags, repeat=3)
                )
            small, large = runs
            figures = f"{large.megabytes:.0f} MB, {large.seconds / small.seconds:.1f} times 4,000"
            report(f"40,000 overlapping contacts, {way} ({figures})", large.seconds)


def every_log(logs):
    for name, columns in EVERY_LOG.items():
        named = [word for role, column in columns.items() for word in (f"--{role}", column)]
        with tempfile.TemporaryDirectory() as folder:
            in_order = _sorted_copy(logs(name), folder, **columns)
            for way, flags in WAYS.items():
                command_beside(logs, f"replay {name}, {way}", "replay", logs(name), *named, *flags, rounds=5)
                command_beside(logs, f"run {name}, {way}", "run", in_order, "--max-jump", "1000w", *flags, rounds=5)


PARTS = (live, million_live, million_replay, ten_million, hub, every_log)
