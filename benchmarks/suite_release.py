"""This tree beside a past commit. The two take turns, and must give the same answers."""

import json
import statistics
import subprocess
import sys

import environments
from harness import FIRST_RELEASE, HERE, TIMEREACH, process, report


def _programs(logs):
    return TIMEREACH.parent, environments.commit(logs.against)


def job_beside(logs, work, job, name, rounds=4):
    """The first round loads the kernels, and is not timed. It gives the memory, as later ones fragment the heap."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    calls = [(programs / "python", HERE / "public_jobs.py", job, logs(name)) for programs in _programs(logs)]
    with subprocess.Popen(calls[0], **pipes) as ours, subprocess.Popen(calls[1], **pipes) as theirs:
        first, *turns = [(_turn(ours), _turn(theirs)) for _ in range(rounds + 1)]
    (_, our_result, our_peak), (_, their_result, their_peak) = first
    if our_result != their_result:
        sys.exit(f"{work}: {our_result}, but {logs.against} gives {their_result}")
    typical = statistics.median(our_turn[0] / their_turn[0] for our_turn, their_turn in turns)
    our_best, their_best = (min(turn[0] for turn in own) for own in zip(*turns, strict=True))
    facts = f"{our_peak:,.0f} MB against {their_peak:,.0f}; a typical round takes {typical:.2f} times as long"
    report(f"{work} ({facts})", our_best, **{logs.against: their_best})


def _turn(worker):
    print(file=worker.stdin, flush=True)
    return json.loads(worker.stdout.readline())


def command_beside(logs, work, *words, rounds=3):
    process(TIMEREACH, *words)  # so that the file is in the cache, and new kernels are compiled
    runs = [[process(programs / "timereach", *words) for programs in _programs(logs)] for _ in range(rounds)]
    ours, theirs = map(min, zip(*runs, strict=True))
    if not ours.figures() or ours.figures() != theirs.figures():
        sys.exit(f"{work}: the output differs from that of {logs.against}")
    report(
        f"{work} ({ours.megabytes:,.0f} MB against {theirs.megabytes:,.0f})",
        ours.seconds,
        **{logs.against: theirs.seconds},
    )


def loaded(logs):
    job_beside(logs, "sx-mathoverflow, replay", "replay", "sx-mathoverflow.txt.gz")
    job_beside(logs, "sx-mathoverflow, live in batches of 1,000", "live", "sx-mathoverflow.txt.gz")
    job_beside(logs, "sx-mathoverflow, slices of 1,000 events", "slices", "sx-mathoverflow.txt.gz")
    job_beside(logs, "reading 10 million rows", "reading", "forum-1000000.txt")


def engines(logs):
    if logs.against == FIRST_RELEASE:
        return print("The first release lacks some of these. Give --against a later commit.")
    for work, job, name in [
        ("replay", "replay", "forum-194085.txt"),
        ("live in batches of 1,000", "live", "sx-mathoverflow.txt.gz"),
        ("a trace", "tracing", "sx-mathoverflow.txt.gz"),
        ("1,000 watches", "watches", "forum-194085.txt"),
        ("distances", "distances", "CollegeMsg.txt.gz"),
        ("outbreaks", "outbreaks", "CollegeMsg.txt.gz"),
    ]:
        job_beside(logs, f"{name.partition('.')[0]}, {work}", job, name, rounds=40)
    command_beside(logs, "run forum-194085", "run", logs("forum-194085.txt"), rounds=15)


def whole(logs):
    command_beside(logs, "replay CollegeMsg", "replay", logs("CollegeMsg.txt.gz"))
    command_beside(logs, "replay forum-194085", "replay", logs("forum-194085.txt"))


PARTS = (loaded, engines, whole)
