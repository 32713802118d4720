"""Each command with an empty cache of kernels, beside the release; and start-up once they are compiled."""

import tempfile

import environments
from harness import TIMEREACH, process, report

# Those that the first release has come first.
RELEASED = (
    "replay {log}",
    "replay {log} --every 30d --snapshots {folder}/out.jsonl",
    "replay {log} --method hll",
    "run {log}",
    "trace {log} 1",
    "query {log} --from 1083000000 --to 1083001000",
    "pack {log} {folder}/log.tra",
)
NEWER = (
    "distances {log}",
    "outbreak {log} --chance 0.1 --runs 10",
    "protect {log} 1 --budget 2 --runs 10",
    "prepare",
)


def cold(program, command, log):
    with tempfile.TemporaryDirectory() as folder:
        words = [word.format(log=log, folder=folder) for word in command.split()]
        return process(program, *words, env={"NUMBA_CACHE_DIR": f"{folder}/cache"}).seconds


def empty_cache(logs):
    log = logs("CollegeMsg.txt.gz")
    release = environments.commit(logs.against) / "timereach"
    for command in (*RELEASED, *NEWER):
        peers = {"release": cold(release, command, log)} if command in RELEASED else {}
        report(command, cold(TIMEREACH, command, log), **peers)


def warm(logs):
    log = logs("CollegeMsg.txt.gz")
    release = environments.commit(logs.against) / "timereach"
    process(TIMEREACH, "prepare")
    for words in (["--help"], ["replay", log], ["run", log], ["trace", log, 1]):
        rounds = [[process(program, *words).seconds for program in (TIMEREACH, release)] for _ in range(7)]
        ours, theirs = map(min, zip(*rounds, strict=True))
        report(words[0], ours, release=theirs)


PARTS = (empty_cache, warm)
