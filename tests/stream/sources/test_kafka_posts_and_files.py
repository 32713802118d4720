"""All kinds of source at once, with all kinds of record, between queries and kills."""

import json
import random
from collections import Counter

import naive
import pytest
from kit import json_lines, service, stop, wait_until
from logs import delayed, random_log
from timereach.stream import read_events

EPOCH = 1_700_000_000
ROUNDS = 4
ABSURD_TIMES = [1000 * EPOCH, 9 * 10**18, -9 * 10**18, "soon", "2024-01-01", EPOCH + 10**7, 1e300]


def records(seed):
    """Events in a rough order, with duplicates, fine times and far ends; and an absurd record after every tenth."""
    draw = random.Random(seed)
    for number, (u, v, start, end) in enumerate(delayed(random_log(seed, 150, 130, 400), seed, most=150)):
        start = EPOCH + start + draw.choice([0, 0, 0.125])
        record = {"source": u, "target": v, "time": start, "end": draw.choice([start + end % 3] * 30 + [2**63 - 9])}
        yield from [record] * draw.choice([1] * 9 + [2])
        if number % 10 == 9:
            time = draw.choice(ABSURD_TIMES)
            yield {"source": f"absurd {seed} {number}", "target": v, "time": time, "end": time}
    yield from [{"source": "last", "target": "ones", "time": EPOCH + 401, "end": EPOCH + 401}] * 6


@pytest.mark.parametrize(("seed", "keep_late"), [(7, True), (2, False)])
def test_each_record_is_in_the_answer_or_in_the_rejects(seed, keep_late, broker, tmp_path):
    draw, log, state = random.Random(seed), tmp_path / "log.jsonl", tmp_path / "state"
    (topic,), _ = broker.topics(2)
    feeds = [list(records(10 * seed + feed)) for feed in range(4)]
    log.touch()
    flags = log, broker.url(topic), "--follow", "--state", state, "--lateness", 5, "--idle", 0.2, "--directed"
    flags += "--intervals", "contact", "--checkpoint-every", "20ms", *["--keep-late"] * keep_late
    for number in range(ROUNDS):
        posted, lines, *partitions = (
            feed[len(feed) * number // ROUNDS : len(feed) * (number + 1) // ROUNDS] for feed in feeds
        )
        with service(*flags) as served:
            with open(log, "a") as file:
                file.writelines(json.dumps(record) + "\n" for record in lines)
            for partition, some in enumerate(partitions):
                broker.send(topic, map(json.dumps, some), partition)
            for at in range(0, len(posted), 7):
                served.post(posted[at : at + 7])
                assert served.request(draw.choice(["/api/v1/snapshot", "/api/v1/trace?node=n1"]))[0] < 500
    sent = [record for feed in feeds for record in feed]
    with service(*flags) as served:

        def accounted_for():
            return served.get("/api/v1/snapshot")["events"] + len(json_lines(state / "rejects.jsonl")) == len(sent)

        wait_until(accounted_for, 30)
        answer = served.get("/api/v1/snapshot")
        stop(served.process)
    rejects = [json.loads(r["record"]) if "record" in r else r for r in json_lines(state / "rejects.jsonl")]
    kept = list(read_events(state))
    assert Counter((e[0], e[1]) for e in kept) + Counter((r["source"], r["target"]) for r in rejects) == Counter(
        (r["source"], r["target"]) for r in sent
    )
    sane = [(r["source"], r["target"], r["time"], r["end"]) for r in sent if not r["source"].startswith("absurd")]
    assert (len(kept) == len(sane)) == keep_late
    sizes = naive.sizes(sane if keep_late else kept, directed=True, intervals="contact").values()
    assert naive.brief(answer)[2:] == (len(kept), len(sizes), sum(sizes), max(sizes))
