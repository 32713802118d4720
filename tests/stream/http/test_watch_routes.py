"""These tests cover watches over HTTP, and alerts at their destinations."""

import threading
from urllib.parse import quote

import naive
import pytest
from alerting import metrics, put, webhook
from kit import command, json_lines, service, stop, wait_until
from logs import random_log, split

BREACH = {"nodes": ["laptop"], "since": 5, "limit": 2, "targets": ["vault"]}


@pytest.fixture(scope="module")
def served():
    with service("--directed", "--keep-late") as running:
        yield running


def test_a_watch_its_alerts_and_its_metrics(served):
    served.post([("laptop", "printer", 1), ("server", "vault", 9), ("x", "y", 20)])
    name = '{a/b} "<i>" \\ é'
    found = {"reach": 1, "reached": [], "complete": True, "unseen": []}
    assert put(served, name, BREACH) == {"name": name, **BREACH, **found}
    assert served.get("/api/v1/alerts") == []
    served.post([("laptop", "server", 6)])
    assert served.get(f"/api/v1/watches/{quote(name, safe='')}")["reach"] == 3
    target, limit = alerts = served.get("/api/v1/alerts")
    path = ["laptop", "server", "vault"]
    about = {"id": target["id"], "watch": name, "kind": "target", "acknowledged": False, "withdrawn": False}
    assert target == about | {"node": "vault", "time": 9, "path": path}
    assert limit == target | {"id": limit["id"], "kind": "limit"} and limit["id"] != target["id"]
    assert served.get(f"/api/v1/alerts/{target['id']}")["times"] == [5, 6, 9]
    assert served.get("/api/v1/alerts?limit=1") == [limit] and served.get("/api/v1/alerts?watch=other") == []
    wait_until(lambda: metrics(served).get(("timereach_watch_alerts", name)) == 2)
    assert [metrics(served)[f"timereach_watch_{what}", name] for what in ("reach", "limit")] == [3, 2]
    assert served.request(f"/api/v1/watches/{quote(name, safe='')}", method="DELETE")[0] == 200
    assert served.get("/api/v1/watches") == []
    assert served.get("/api/v1/alerts") == [alert | {"watch_state": "deleted"} for alert in alerts]
    wait_until(lambda: ("timereach_watch_reach", name) not in metrics(served))
    assert served.request("/api/v1/watches/gone", method="DELETE")[0] == 404
    served.get("/api/v1/watches/gone", 404)
    served.get("/api/v1/alerts/gone", 404)


@pytest.mark.parametrize(
    ("watch", "field"),
    [
        ({}, "nodes"),
        ({"nodes": []}, "nodes"),
        ({"nodes": "a"}, "nodes"),
        ({"nodes": [None]}, "nodes"),
        ({"nodes": [" "]}, "nodes"),
        ({"nodes": list(range(10_001))}, "nodes has 10,001"),
        ({"nodes": ["a"], "since": "soon"}, "since"),
        ({"nodes": ["a"], "since": True}, "since"),
        (b'{"nodes": ["a"], "since": NaN}', "since"),
        (b'{"nodes": ["a"], "since": 1e999999}', "since"),
        ({"nodes": ["a"], "limit": -1}, "limit"),
        ({"nodes": ["a"], "limit": 1.5}, "limit"),
        ({"nodes": ["a"], "targets": [["b"]]}, "targets"),
        ({"nodes": ["a"], "alerts": "http://127.0.0.1:1"}, "no field 'alerts'"),
        ([], "an object"),
        (b"{", "not JSON"),
        pytest.param(b"[" * 100_000, "not JSON", id="deep"),
        pytest.param(b" " * (2**20 + 1), "1 MiB", id="long"),
    ],
)
def test_a_bad_watch_changes_nothing(served, watch, field):
    before = put(served, "kept", {"nodes": ["a"]})
    assert field in put(served, "kept", watch, 400)["error"]
    assert served.get("/api/v1/watches/kept") == before
    served.request("/api/v1/watches/kept", method="DELETE")


def test_names_and_guards(served):
    for name in ("x" * 101, "line\nbreak"):
        assert "name" in put(served, name, BREACH, 400)["error"]
    put(served, "w", BREACH, 403, {"Origin": "http://127.0.0.1:1"})


def test_tokens_and_folded_case(tmp_path):
    (tmp_path / "token").write_text("sesame")
    with service("--token-file", tmp_path / "token", "--fold-case") as served:
        put(served, "w", BREACH, 401)
        served.get("/api/v1/alerts", 401)
        headers = {"Authorization": "Bearer sesame"}
        served.post([("LAPTOP", "vault", 6)], headers=headers)
        assert put(served, "w", {"nodes": ["Laptop"], "targets": ["Vault"]}, headers=headers)["reached"] == ["vault"]


def test_since_is_in_the_zone_of_the_log():
    with service("--timezone", "Europe/Berlin") as served:
        served.post([("laptop", "printer", "2026-03-02T10:00"), ("laptop", "vault", "2026-03-02T10:30")])
        for since in ("2026-03-02T10:05", "2026-03-02T09:05Z"):
            watch = put(served, "w", {"nodes": ["laptop"], "since": since, "targets": ["printer", "vault"]})
            assert (watch["since"], watch["reached"]) == ("2026-03-02T09:05:00Z", ["vault"])


@pytest.mark.parametrize("flags", [(), ("--retain", 5, "--checkpoint-every", 0.01)])
def test_a_file_holds_each_alert_once_across_kills(tmp_path, flags):
    log = random_log(2, nodes=60, events=240, span=200, longest=0)
    nodes = sorted({node for event in log for node in event[:2]})
    out = tmp_path / "alerts.jsonl"
    flags = "--state", tmp_path / "state", "--alerts", out, *flags
    for first in range(0, 240, 60):
        with service(*flags) as served:
            if not first:
                put(served, "w", {"nodes": ["n1"], "since": 10, "targets": nodes})
            for batch in split(log[first : first + 60], first):
                served.post(batch)
        with out.open("a") as file:
            file.write('{"id":"12' * (first == 60 and out.read_text().endswith("\n")))
    expected = naive.arrivals(naive.within(log, "start", 10), ["n1"]) | {"n1": 10}
    with service(*flags) as served:
        assert served.get("/api/v1/watches/w")["reach"] == len(expected) > 30
        listed = served.get("/api/v1/alerts")
        stop(served.process)
    assert json_lines(out) == listed and len(listed) == len(expected)
    assert {alert["node"]: alert["time"] for alert in listed} == expected


def test_a_webhook_that_fails_is_tried_again_and_stalls_nothing(tmp_path):
    mended = threading.Event()
    with webhook(lambda: 204 if mended.is_set() else 307) as (address, heard):
        flags = "--state", tmp_path, "--alerts", address
        with service(*flags) as served:
            put(served, "w", BREACH)
            served.post([("laptop", "vault", 6)])
            wait_until(lambda: len(heard) >= 2)
            served.post([("vault", "safe", 7)])
            wait_until(lambda: served.get("/api/v1/status")["alerts"]["waiting"] == 2)
            problem = served.get("/api/v1/status")["alerts"]["problem"]
            assert "answered 307" in problem and "secret" not in problem
            assert (
                metrics(served)["timereach_alert_failures_total",] >= 1
                and metrics(served)["timereach_alerts_waiting",] == 2
            )
            said = stop(served.process)
            assert "2 alerts were not delivered" in said and "secret" not in said
        mended.set()
        with service(*flags) as served:
            wait_until(lambda: served.get("/api/v1/status")["alerts"]["waiting"] == 0)
            assert [alert for status, _, alert in heard if status == 204] == served.get("/api/v1/alerts")
    assert {path for _, path, _ in heard} == {"/secret"}


def test_a_slow_webhook_and_an_alert_that_waits_for_the_watermark():
    released = threading.Event()
    with (
        webhook(lambda: released.wait(60) and 200) as (address, heard),
        service("--alerts", address, "--lateness", 100) as served,
    ):
        put(served, "w", {"nodes": ["a"], "targets": ["b", "c"]})
        served.post([("a", "b", 1)])
        wait_until(lambda: served.get("/api/v1/status")["alerts"]["problem"])
        served.post([("b", "c", 2)])
        assert served.get("/api/v1/watches/w")["reach"] == 3 and not heard
        released.set()
        wait_until(lambda: [alert["node"] for *_, alert in heard][-2:] == ["b", "c"])


def test_alerts_go_to_a_topic(broker):
    (topic,), _ = broker.topics(1)
    with service("--alerts", broker.url(topic)) as served:
        served.post([("laptop", "vault", 6)])
        put(served, "w", BREACH)
        (alert,) = served.get("/api/v1/alerts")
        stop(served.process)
    assert broker.read(topic) == [(alert["id"], alert)]


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--alerts", "ftp://x"], "takes a file"),
        (["--alerts", "http://"], "no usable host"),
        (["--alerts", "no/such/a"], "cannot be written"),
    ],
)
def test_a_wrong_destination_is_refused(flags, said):
    assert said in command("run", "--http", "127.0.0.1:0", *flags, code=2).stderr
