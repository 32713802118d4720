"""This tree beside a past commit. The two take turns, and must give the same answers."""

import json
import sys

import environments
from harness import FIRST_RELEASE, HERE, TIMEREACH, process, report


def _programs(logs):
    return TIMEREACH.parent, environments.commit(logs.against)


def job_beside(logs, work, job, name, rounds=2):
    calls = [(programs / "python", HERE / "public_jobs.py", job, logs(name)) for programs in _programs(logs)]
    runs = list(zip(*[[process(*call) for call in calls] for _ in range(rounds)], strict=True))
    (ours, our_result), (theirs, their_result) = (min(json.loads(run.output) for run in own) for own in runs)
    if our_result != their_result:
        sys.exit(f"{work}: {our_result}, but {logs.against} gives {their_result}")
    our_peak, their_peak = (min(run.megabytes for run in own) for own in runs)
    report(f"{work} ({our_peak:,.0f} MB against {their_peak:,.0f})", ours, **{logs.against: theirs})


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
        ("1,000 watches", "watches", "sx-mathoverflow.txt.gz"),
        ("distances", "hops_and_durations", "CollegeMsg.txt.gz"),
        ("outbreaks", "outbreaks", "CollegeMsg.txt.gz"),
    ]:
        job_beside(logs, f"{name.partition('.')[0]}, {work}", job, name, rounds=5)
    command_beside(logs, "run forum-194085", "run", logs("forum-194085.txt"), rounds=5)


def whole(logs):
    command_beside(logs, "replay CollegeMsg", "replay", logs("CollegeMsg.txt.gz"))
    command_beside(logs, "replay forum-194085", "replay", logs("forum-194085.txt"))


PARTS = (loaded, engines, whole)
