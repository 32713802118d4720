"""This tree beside a past commit. The two take turns, and must give the same answers."""

import json
import sys

import environments
from harness import HERE, TIMEREACH, process, report


def _programs(logs):
    return TIMEREACH.parent, environments.commit(logs.against)


def _job(logs, work, job, name, rounds=2):
    calls = [(programs / "python", HERE / "public_jobs.py", job, logs(name)) for programs in _programs(logs)]
    runs = [[json.loads(process(*call).output) for call in calls] for _ in range(rounds)]
    (ours, our_result), (theirs, their_result) = map(min, zip(*runs, strict=True))
    if our_result != their_result:
        sys.exit(f"{work}: {our_result}, but {logs.against} gives {their_result}")
    report(work, ours, **{logs.against: theirs})


def _command(logs, work, *words, rounds=3):
    runs = [[process(programs / "timereach", *words) for programs in _programs(logs)] for _ in range(rounds)]
    ours, theirs = map(min, zip(*runs, strict=True))
    if ours.output != theirs.output:
        sys.exit(f"{work}: the output differs from that of {logs.against}")
    report(
        f"{work} ({ours.megabytes:,.0f} MB against {theirs.megabytes:,.0f})",
        ours.seconds,
        **{logs.against: theirs.seconds},
    )


def loaded(logs):
    _job(logs, "sx-mathoverflow, replay", "replay", "sx-mathoverflow.txt.gz")
    _job(logs, "sx-mathoverflow, live in batches of 1,000", "live", "sx-mathoverflow.txt.gz")
    _job(logs, "sx-mathoverflow, slices of 1,000 events", "slices", "sx-mathoverflow.txt.gz")
    _job(logs, "reading 10 million rows", "reading", "forum-1000000.txt")


def whole(logs):
    _command(logs, "replay CollegeMsg", "replay", logs("CollegeMsg.txt.gz"))
    _command(logs, "replay forum", "replay", logs("forum-194085.txt"))
    _command(logs, "run forum", "run", logs("forum-194085.txt"))


PARTS = (loaded, whole)
