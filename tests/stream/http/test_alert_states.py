"""Alerts are withdrawn and acknowledged, and watches are neither mistyped nor overwritten in silence."""

import json
import shutil

import pytest
from alerting import metrics, put, webhook
from kit import json_lines, service, stop, wait_until
from places import SAMPLES

BREACH = {"nodes": ["laptop"], "targets": ["vault"]}
WRONG_CLOCK = ("laptop", "vault", 10**6)  # 11 days ahead


def chatter(first):
    """Return enough ordinary events to decide a vote."""
    return [("x", "y", time) for time in range(first, first + 8)]


def states(alerts):
    return [(alert["time"], alert["withdrawn"]) for alert in alerts]


def acknowledge(served, alert):
    return served.get(f"/api/v1/alerts/{alert['id']}/acknowledge", body=b"")


@pytest.fixture(scope="module")
def served():
    with service("--directed") as running:
        running.post([("laptop", "server", 6), ("server", "vault", 9), ("server", "db", 10), *chatter(20)])
        yield running


@pytest.mark.parametrize("is_killed", [False, True])
def test_an_alert_from_a_wrong_clock_is_withdrawn_and_falls_due_again(is_killed, tmp_path):
    out = tmp_path / "alerts.jsonl"

    def reject_it_and_breach(served):
        assert served.post(chatter(30))["accepted"] == 8
        wait_until(lambda: len(json_lines(out)) == 2)
        assert states(served.get("/api/v1/alerts")) == [(10**6, True)]
        assert served.get("/api/v1/watches/w")["reached"] == []
        served.post([("laptop", "vault", 50)])
        wait_until(lambda: len(json_lines(out)) == 3 and len(heard) >= 3)
        assert states(served.get("/api/v1/alerts")) == [(10**6, True), (50, False)]
        counts = served.get("/api/v1/status")["alerts"]
        assert (counts["raised"], counts["withdrawn"], counts["open"]) == (2, 1, 1)
        assert metrics(served)["timereach_withdrawn_alerts_total",] == 1

    with webhook() as (address, heard):
        flags = "--directed", "--state", tmp_path / "state", "--alerts", out, "--alerts", address
        with service(*flags) as served:
            served.post(chatter(1))
            put(served, "w", BREACH)
            served.post([WRONG_CLOCK])
            wait_until(lambda: heard and json_lines(out) and not served.get("/api/v1/status")["alerts"]["waiting"])
            if not is_killed:
                reject_it_and_breach(served)
        if is_killed:
            with service(*flags) as served:
                reject_it_and_breach(served)
    false, withdrawal, real = json_lines(out)
    assert states([false, withdrawal, real]) == [(10**6, False), (10**6, True), (50, False)]
    assert false["id"] == withdrawal["id"] != real["id"]
    assert [alert for _, _, alert in heard] == [false, withdrawal, real]


def test_an_alert_whose_clock_is_confirmed_stands():
    with service("--directed") as served:
        served.post(chatter(1))
        put(served, "w", BREACH)
        served.post([WRONG_CLOCK])
        before = served.get("/api/v1/alerts")
        served.post([*chatter(10**6 + 1), ("laptop", "vault", 10**8), *chatter(10**6 + 20)])
        assert served.get("/api/v1/status")["rejected"] == 1
        assert served.get("/api/v1/alerts") == before and states(before) == [(10**6, False)]


def test_a_destination_that_is_down_holds_up_no_other(tmp_path):
    out = tmp_path / "alerts.jsonl"
    answers = [503]
    with webhook(lambda: answers[0]) as (address, heard):
        flags = "--state", tmp_path / "state", "--alerts", address, "--alerts", out
        with service(*flags) as served:
            put(served, "w", BREACH)
            served.post([("laptop", "vault", 0), *chatter(1)])
            wait_until(lambda: json_lines(out) and heard)
            assert served.get("/api/v1/status")["alerts"]["waiting"] == 1
        answers[0] = 200
        with service(*flags) as served:
            wait_until(lambda: not served.get("/api/v1/status")["alerts"]["waiting"])
    assert [alert for status, _, alert in heard if status == 200] == json_lines(out) and len(json_lines(out)) == 1


def test_acknowledging_is_durable_and_alerts_are_filtered_and_paged(tmp_path):
    def nodes(query):
        _, headers, text = served.request(f"/api/v1/alerts?{query}")
        return "".join(alert["node"] for alert in json.loads(text)), int(headers["X-Total-Count"])

    with service("--state", tmp_path) as served:
        put(served, "w", {"nodes": ["seed"], "targets": list("abcde")})
        served.post([("seed", node, time) for time, node in enumerate("abcde")])
        second = served.get("/api/v1/alerts")[1]
        assert acknowledge(served, second) == acknowledge(served, second) == second | {"acknowledged": True}
    with service("--state", tmp_path) as served:
        assert nodes("state=open") == ("acde", 4) and nodes("state=withdrawn") == ("", 0)
        assert nodes("state=acknowledged") == nodes("state=closed") == ("b", 1)
        assert [nodes(f"limit=2&offset={offset}")[0] for offset in (0, 2, 4, 6)] == ["de", "bc", "a", ""]
        wait_until(lambda: metrics(served)["timereach_alerts_open",] == 4)
        assert "open, closed" in served.get("/api/v1/alerts?state=new", 400)["error"]


def test_the_same_time_in_another_form_repeats_no_alert(served):
    for since in (5, "5", 5.0, " 5.00"):
        put(served, "again", BREACH | {"since": since})
    assert len(served.get("/api/v1/alerts?watch=again")) == 1
    put(served, "again", BREACH | {"since": 4})
    assert [alert.get("watch_state") for alert in served.get("/api/v1/alerts?watch=again")] == ["replaced", None]


def test_a_stale_edit_neither_overwrites_nor_revives(served):
    def change(method, headers, watch=BREACH):
        status, given, _ = served.request("/api/v1/watches/shared", json.dumps(watch).encode(), headers, method)
        return status, given.get("ETag")

    _, first = change("PUT", {"If-None-Match": "*"})
    assert change("PUT", {"If-None-Match": "*"})[0] == 412
    assert change("PUT", {"If-Match": first}) == (200, first) == change("GET", {})
    status, second = change("PUT", {"If-Match": f'"other", W/{first}'}, BREACH | {"limit": 9})
    assert status == 200 and second != first
    assert change("PUT", {"If-Match": first})[0] == change("DELETE", {"If-Match": first})[0] == 412
    assert served.get("/api/v1/watches/shared")["limit"] == 9
    assert change("DELETE", {"If-Match": second})[0] == 200
    assert change("PUT", {"If-Match": second})[0] == change("PUT", {"If-Match": "*"})[0] == 412
    served.get("/api/v1/watches/shared", 404)
    assert change("PUT", {})[1] not in (first, second)


def test_ids_without_events_are_listed_until_they_have_one(served):
    watch = put(served, "typed", {"nodes": ["laptpo"], "targets": ["vault, db", "db", "new"]})
    assert watch["unseen"] == ["laptpo", "vault, db", "new"]
    assert watch["suggestions"] == {"laptpo": ["laptop"], "vault, db": ["vault", "db"]}
    wait_until(lambda: metrics(served).get(("timereach_watch_unseen", "typed")) == 3)
    served.post([("new", "x", 40)])
    assert served.get("/api/v1/watches/typed")["unseen"] == ["laptpo", "vault, db"]
    wait_until(lambda: metrics(served)["timereach_watch_unseen", "typed"] == 2)


def test_an_id_stays_seen_when_its_events_are_gone(tmp_path):
    flags = "--window", 5, "--state", tmp_path
    with service(*flags) as served:
        put(served, "w", {"nodes": ["laptop"], "targets": ["vault", "never"]})
        served.post([("laptop", "a", 1), ("vault", "b", 2), *(("x", "y", time) for time in range(10, 200))])
        stop(served.process)
    with service(*flags) as served:
        assert served.get("/api/v1/watches/w")["unseen"] == ["never"]


def test_version_2_of_watches_keeps_its_marks_and_its_doubts(tmp_path):
    shutil.copytree(SAMPLES / "watches-2", tmp_path / "state")
    with service("--directed", "--state", tmp_path / "state") as served:

        def listed():
            alerts = served.get("/api/v1/alerts")
            return [(one["node"], one["acknowledged"], one["withdrawn"], one.get("watch_state")) for one in alerts]

        earlier = [("b", True, False, None), ("b", False, False, "deleted"), ("c", False, True, None)]
        assert listed() == [*earlier, ("d", False, False, None)]
        served.post(chatter(40))
        assert listed() == [*earlier, ("d", False, True, None)]
