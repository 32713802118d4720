"""This tree beside a past commit. The two take turns, and must give the same answers."""

import json
import sys

import environments
from harness import HERE, TIMEREACH, process, report


def _programs(logs):
    return TIMEREACH.parent, environments.commit(logs.against)


def job_beside(logs, work, job, name, rounds=2):
    calls = [(programs / "python", HERE / "public_jobs.py", job, logs(name)) for programs in _programs(logs)]
    runs = [[json.loads(process(*call).output) for call in calls] for _ in range(rounds)]
    (ours, our_result), (theirs, their_result) = map(min, zip(*runs, strict=True))
    if our_result != their_result:
        sys.exit(f"{work}: {our_result}, but {logs.against} gives {their_result}")
    report(work, ours, **{logs.against: theirs})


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


def whole(logs):
    command_beside(logs, "replay CollegeMsg", "replay", logs("CollegeMsg.txt.gz"))
    command_beside(logs, "replay forum-194085", "replay", logs("forum-194085.txt"))


PARTS = (loaded, whole)
