import http.client
import json
import shutil
import socket
from urllib.parse import urlsplit

import naive
import pytest
from kit import command, service, stop, wait_until
from logs import random_log, split
from places import SAMPLES
from prometheus_client.parser import text_string_to_metric_families
from timereach.operators import Hashed, UsageError, snapshots
from timereach.stream._http.guard import Guard
from timereach.stream._storage.journal import Journal

CHAIN = [("a", "b", 1), ("b", "c", 2), ("c", "d", 3)]


@pytest.fixture(scope="module")
def chain():
    with service("--directed", "--lateness", 10, "--watch", 'q"\\') as served:
        assert served.get("/api/v1/snapshot")["nodes"] == served.get("/api/v1/query/slice?from=1")["total"] == 0
        assert served.post(CHAIN)["accepted"] == 3
        yield served


def test_answers_count_events_that_still_wait_for_the_watermark(chain):
    assert chain.get("/api/v1/status")["buffered"] == chain.get("/api/v1/snapshot")["events"] == 3
    assert chain.get("/api/v1/reach?node=b").items() >= {"node": "b", "reach": 3, "in_reach": 2}.items()
    assert chain.get("/api/v1/reach?node=b&from=2&to=3").items() >= {"reach": 2, "complete": True}.items()
    assert chain.get("/api/v1/members?node=a&offset=1&limit=2").items() >= {"total": 4, "members": ["b", "c"]}.items()
    assert chain.get("/api/v1/members?node=c&direction=in&from=2")["members"] == ["b", "c"]
    assert chain.get("/api/v1/query/neighbors?node=b&at=2")["rows"] == [{"node": "c"}]
    assert chain.get("/api/v1/query/slice?source=a&source=c")["total"] == 2
    trace = chain.get("/api/v1/trace?node=a")
    assert [row["via"] for row in trace["rows"]] == ["", "a", "b", "c"] and trace["curve"][-1] == {
        "time": 3,
        "reached": 4,
    }
    assert trace["carriers"][0] == {"node": "b", "passed_to": 1, "downstream": 2}
    assert [row["node"] for row in chain.get("/api/v1/trace?node=d&backward=true&path=b")["rows"]] == ["b", "c", "d"]


@pytest.mark.parametrize(
    ("path", "status", "says"),
    [
        ("/api/v1/reach?node=zed", 404, "'zed'"),
        ("/api/v1/trace?node=zed", 404, "'zed'"),
        ("/api/v1/reach", 400, "node=ID"),
        ("/api/v1/snapshot?from=5&to=1", 400, "is after to"),
        ("/api/v1/snapshot?form=5", 400, "'form'"),
        ("/api/v1/members?node=a&limit=-1", 400, "limit"),
        ("/api/v1/query/guess", 400, "has-edge"),
        ("/api/v1/events", 405, "GET"),
        ("/static/..%2Fserver.py", 404, "no route"),
    ],
)
def test_errors_are_json(chain, path, status, says):
    assert says in chain.get(path, status)["error"]


@pytest.mark.parametrize(
    ("body", "says"),
    [
        (b"[" * 100_000, "not JSON"),
        (b'{"source":' + b"[" * 500 + b"]" * 500 + b"}", "nested too deeply"),
        (json.dumps({"source": "x" * 2000, "target": "y", "time": 5}).encode(), "too long"),
        (b"source,target,time", "No event"),
    ],
    ids=range(4),
)
def test_bodies_past_a_limit(chain, body, says):
    assert says in chain.post(body, 400)["error"]
    assert chain.get("/api/v1/snapshot")["events"] == 3


def test_a_large_body_is_refused_before_it_is_sent(chain):
    connection = http.client.HTTPConnection(urlsplit(chain.url).netloc, timeout=20)
    connection.request("POST", "/api/v1/events", headers={"Content-Length": str(2**30)})
    assert connection.getresponse().status == 413


@pytest.mark.parametrize(
    "headers", [{"Origin": "http://other.test"}, {"Sec-Fetch-Site": "cross-site"}, {"Host": "rebound.test"}]
)
def test_other_origins_can_neither_post_nor_read(chain, headers):
    chain.post([("x", "y", 4)], 403, headers)
    chain.get("/api/v1/snapshot", 403, headers=headers)
    chain.get("/api/v1/snapshot", headers={"Origin": chain.url})


def test_metrics_and_openapi(chain):
    def samples():
        families = text_string_to_metric_families(chain.request("/metrics")[2])
        return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}

    wait_until(lambda: samples().get(("timereach_reach_max",)) == 4)
    expected = {
        ("timereach_events_total",): 3,
        ("timereach_reach_quantile", "p50"): 2,
        ("timereach_watched_reach", 'q"\\'): 0,
    }
    assert samples().items() >= expected.items()
    from openapi_spec_validator import validate

    validate(chain.get("/openapi.json"))


def test_receipts_and_the_event_stream():
    with service("--every", 10, "--window", 15) as served:
        connection = http.client.HTTPConnection(urlsplit(served.url).netloc, timeout=100)
        connection.request("GET", "/api/v1/stream")
        stream = connection.getresponse()
        receipt = served.post(
            b'{"source":"a","target":"b","time":5}\n{"source":"a"}\n\n{"source":1,"target":2,"time":4}'
        )
        assert (receipt["accepted"], receipt["late"], receipt["invalid"]) == (1, 1, 1)
        assert {problem["origin"]: problem["reason"] for problem in receipt["problems"]} == {
            "the body, line 2": "missing field",
            "the body, line 4": "late",
        }
        served.post(json.dumps({"source": "b", "target": "c", "time": 25.5}, indent=1).encode())
        while stream.readline() != b"event: snapshot\n":
            pass
        assert json.loads(stream.readline()[6:])["time"] == 10
        assert [snapshot["time"] for snapshot in served.get("/api/v1/snapshots")] == [10, 20]
        assert served.get("/api/v1/trace?node=b").items() >= {"total": 2, "complete": True}.items()
        assert served.get("/api/v1/query/slice?from=0")["complete"] is False
        stop(served.process)


@pytest.mark.parametrize("method", ["exact", "hll", "hashed", "sampled"])
def test_asking_all_along_changes_nothing(method):
    log, seen = random_log(3, nodes=30, events=150, span=100, longest=20), []
    flags = "--method", method, *["--supernodes", 8192] * (method == "hashed"), "--intervals", "travel", "--every", 20
    with service(*flags, "--lateness", 7) as served:
        for batch in split(log, 1):
            served.post(batch)
            seen += batch
            node = seen[0][0]
            assert abs(
                served.get(f"/api/v1/reach?node={node}")["reach"] - len(naive.arrivals(seen, [node], False, "travel"))
            ) <= (method == "hll")
        expected = snapshots(log, 20, method=Hashed(5, 8192) if method == "hashed" else method, intervals="travel")
        assert served.get("/api/v1/snapshots") == [s for s in expected if s["time"] <= log[-1][2] - 7]


def test_accepted_events_survive_kill_9(tmp_path):
    flags = "--state", tmp_path, "--every", 1
    for event in CHAIN:
        with service(*flags) as served:
            served.post([event])
            served.post([event])
    with service(*flags) as served:
        assert served.get("/api/v1/snapshot").items() >= {"events": 6, "max": 4}.items()
        assert [snapshot["events"] for snapshot in served.get("/api/v1/snapshots")] == [2, 4]


def test_journal_format_1_and_a_torn_end(tmp_path):
    shutil.copytree(SAMPLES / "posts-1", tmp_path, dirs_exist_ok=True)
    assert list(Journal(tmp_path).after(0)) == [(1, b"first"), (2, b"second")]
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:-1])
    assert list(Journal(tmp_path).after(0)) == [(1, b"first")]


def test_a_token(tmp_path):
    (tmp_path / "token").write_text("open sesame\n")
    with service("--token-file", tmp_path / "token") as served:
        for path in ("/api/v1/snapshot", "/metrics"):
            assert served.request(path)[0] == served.request(path, headers={"Authorization": "Bearer open"})[0] == 401
            assert served.request(path, headers={"Authorization": "Bearer open sesame"})[0] == 200
        assert served.get("/healthz") == {"status": "ok"}


def test_only_loopback_is_served_without_a_token():
    assert Guard.of("8080", None, False).host == "127.0.0.1"
    with pytest.raises(UsageError, match="TIMEREACH_TOKEN"):
        Guard.of("0.0.0.0:8080", None, False)
    assert Guard.of("0.0.0.0:8080", None, True).token is None


def test_a_full_queue_gives_429_and_slow_clients_stall_nothing():
    with service() as served:
        address, waiting = urlsplit(served.url), []
        for _ in range(64):
            waiting.append(socket.create_connection((address.hostname, address.port)))
            waiting[-1].sendall(b"POST /api/v1/events HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n")
        _, headers, _ = wait_until(lambda: (answer := served.request("/api/v1/events", b"[]"))[0] == 429 and answer)
        assert headers["Retry-After"] == "1" and served.get("/healthz") and served.get("/api/v1/snapshot")
        for client in waiting:
            client.close()
        wait_until(lambda: served.request("/api/v1/events", b"[]")[0] == 200)
        assert "Cannot listen" in command("run", "--http", address.netloc, code=1).stderr


def test_a_wrong_clock_does_not_blank_a_window():
    with service("--window", "1h", "--every", "1m") as served:
        served.post([("a", "b", 1_700_000_000 + k) for k in range(8)])
        served.post([("a", "b", 1_700_000_010_000)])
        assert served.get("/api/v1/snapshot")["events"] == 8
        assert "too far ahead" in stop(served.process)
