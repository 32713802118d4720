"""Answers over HTTP say what they rest on, and what could have changed them."""

import csv
import io
import json

import pytest
from alerting import metrics, put
from kit import command, service, stop, wait_until
from logs import random_log

LOG = [("laptop", "server", 10), ("server", "db", 20), ("db", "vault", 20), ("x", "y", 30)]


def caveats(served, query, status=200):
    return " ".join(served.get(f"/api/v1/{query}", status).get("caveats", ()))


@pytest.fixture(scope="module")
def served():
    with service("--directed") as running:
        running.post(LOG)
        yield running


def test_a_plain_no_has_no_caveat_and_names_its_events(served):
    answer = served.get("/api/v1/trace?node=laptop&path=x", 400)
    assert answer == {"error": "No time-respecting path leads from a seed to 'x'.", "caveats": [], "events": 4}
    assert "caveats" not in served.get("/api/v1/reach?node=laptop")
    answer = served.get("/api/v1/trace?node=x&from=15&to=40")
    assert [answer[key] for key in ("caveats", "seeds", "total", "events", "from", "to")] == [[], 1, 2, 3, 15, 40]


def test_ties_and_the_hop_limit(served):
    assert "There is a path if simultaneous events chain (--ties chain)" in caveats(
        served, "trace?node=laptop&path=vault", 400
    )
    assert "adds 1 node" in caveats(served, "trace?node=laptop")
    assert "a path of 2 hops, beyond the limit of 1" in caveats(served, "trace?node=laptop&max_hops=1&path=db", 400)


def test_an_id_without_events_is_never_merely_unreached(served):
    moment = served.get("/api/v1/trace?node=laptop&to=15&moment=new")["moment"]
    for more in ("", f"&moment={moment}", "&format=csv"):
        assert "Did you mean 'vault'?" in served.get(f"/api/v1/trace?node=laptop&to=15&path=valut{more}", 404)["error"]
        assert served.get(f"/api/v1/trace?node=laptop&to=15&path=vault{more}", 400)["events"] == 1


def test_an_empty_interval_and_a_repeated_parameter(served):
    assert "No event lies in this interval" in caveats(served, "trace?node=laptop&from=1000")
    assert "Only the first, 'db', counts" in caveats(served, "trace?node=laptop&path=db&path=x")


def test_late_rejected_and_held_events(tmp_path):
    with service("--directed", "--state", tmp_path) as served:
        served.post([*LOG, *(("x", "y", 30 + k) for k in range(6))])
        served.post([("laptop", "vault", 11), {"source": "laptop"}])
        assert served.post([("laptop", "vault", 10**9)])["held"] == 1
        (held,) = wait_until(lambda: served.get("/api/v1/status")["held"])
        assert (held["source"], held["target"], held["time"], held["counts"]) == ("laptop", "vault", 10**9, False)
        assert metrics(served)["timereach_held_events",] == 1
        said = [
            caveats(served, "trace?node=laptop&path=vault", 400),
            *(caveats(served, query) for query in ("trace?node=x", "reach?node=x", "members?node=x&from=1")),
            caveats(served, "query/slice"),
            " ".join(put(served, "w", {"nodes": ["laptop"]})["caveats"]),
        ]
        stop(served.process)
    said.append(command("trace", tmp_path, "laptop", "--directed").stderr)
    for text in said:
        assert "1 late event was left out" in text and "1 record was set aside" in text and "1 event far ahead" in text


def test_a_window_and_evicted_history():
    with service("--window", 15, "--to", 1000) as served:
        served.post([("a", "b", 1), ("b", "c", 2)])
        assert caveats(served, "trace?node=b") == "The run takes only what happens before 1000."
        served.post([("b", "d", time) for time in range(10, 100)])
        assert served.get("/api/v1/trace?node=b")["from"] == 85
        assert all("window of 15" in caveats(served, f"{route}?node=b") for route in ("trace", "reach"))
        older = caveats(served, "trace?node=b&from=0")
        assert "is no longer kept" in older and "window" not in older


def test_a_trial_takes_nothing_and_the_wrong_kind_of_time_names_its_cause():
    numbers = json.dumps([{"source": "a", "target": "b", "time": 1}]).encode()
    with service() as served:
        assert served.get("/api/v1/events?dry_run=true", body=numbers)["accepted"] == 1
        assert served.get("/api/v1/status")["events"] == 0
        assert served.post([("a", "b", f"2024-03-01T12:0{k}") for k in range(9)])["accepted"] == 9
        for query in ("", "?dry_run=true"):
            error = served.get(f"/api/v1/events{query}", 400, numbers)["error"]
            assert "times are dates" in error and "--state" in error and "Each needs" not in error


def test_rows_are_sorted_and_filtered():
    with service() as served:
        served.post(random_log(1, nodes=30, events=200, span=40))
        url = f"/api/v1/trace?node=n1&moment={served.get('/api/v1/trace?node=n1&moment=new')['moment']}"
        rows = served.get(url)["rows"]
        for column in rows[0]:
            for descending in (False, True):
                expected = sorted(
                    rows, key=lambda row, name=column: (row[name] is not None, row[name]), reverse=descending
                )
                assert served.get(f"{url}&sort={column}&descending={descending}")["rows"] == expected
        matching = [row["node"] for row in rows if "n2" in row["node"]]
        answer = served.get(f"{url}&contains=N2&offset=1&limit=3")
        assert [row["node"] for row in answer["rows"]] == matching[1:4]
        assert (answer["matching"], answer["total"]) == (len(matching), len(rows))
        in_file = csv.DictReader(io.StringIO(served.request(f"{url}&contains=N2&format=csv")[2]))
        assert [row["node"] for row in in_file] == matching
        assert "fewest_hops" in served.get(f"{url}&sort=size", 400)["error"]
