"""The command, Python and `/trace` give the same rows for the same question."""

import csv
import io
import json
import random
from datetime import datetime, timedelta
from urllib.parse import urlencode

import pytest
from kit import command, service, stop, write_log
from logs import delayed, random_log
from timereach import TimereachWarning, trace

FLAGS = {"start": "--from", "stop": "--to", "max_hops": "--max-hops"}
PARAMETERS = {"start": "from", "stop": "to"}


def flags_of(keywords):
    flags = ((FLAGS.get(name, "--" + name.replace("_", "-")), value) for name, value in keywords.items())
    return [flag if value is True else f"{flag}={value}" for flag, value in flags]


def as_texts(rows):
    return [{name: "" if value is None else str(value) for name, value in row.items()} for row in rows]


def from_command(log, seed, keywords, path):
    done = command("trace", log, seed, *flags_of(keywords), *["--path", path] * bool(path), "--out", "-")
    return list(csv.DictReader(io.StringIO(done.stdout)))


def from_python(log, seed, keywords, path):
    found = trace(log, seed, **keywords)
    return as_texts((found.path(path) if path else found.table()).to_dicts())


def from_service(served, seed, question, path):
    query = {PARAMETERS.get(name, name): value for name, value in question.items()} | {"node": seed}
    url = "/api/v1/trace?" + urlencode(query | ({"path": path} if path else {}))
    rows = as_texts(served.get(url)["rows"])
    assert list(csv.DictReader(io.StringIO(served.request(url + "&format=csv")[2]))) == rows
    return rows


def check_all_agree(served, log, settings, seed, questions):
    """Compare each question's table, and the path to its last row. Return the tables."""
    tables = []
    for question in questions:
        table = from_service(served, seed, question, None)
        assert len(table) > 3 and max(int(row["hops"]) for row in table) > 1
        for path in (None, table[-1]["node"]):
            rows = from_service(served, seed, question, path)
            assert from_python(log, seed, settings | question, path) == rows
            assert from_command(log, seed, settings | question, path) == rows
        tables.append(table)
    return tables


def with_ties_shuffled(log, seed):
    return sorted(random.Random(seed).sample(log, len(log)), key=lambda event: event[2])


def test_under_a_time_zone(tmp_path):
    def at(hour):
        return (datetime(2004, 7, 1) + timedelta(hours=hour)).isoformat()

    log = [(u, v, at(start)) for u, v, start, _ in random_log(1, nodes=20, events=500, span=72)]
    settings = {"timezone": "America/Los_Angeles", "directed": True}
    questions = [
        {"start": at(20), "stop": at(50)},
        {"start": at(20) + "Z", "stop": at(50) + "Z"},
        {"start": "20040702"},
        {"start": "2004-07-02"},
        {"stop": "2005", "backward": True},
    ]
    with service(*flags_of(settings)) as served:
        served.post(log)
        assert served.get("/api/v1/status")["timezone"] == "America/Los_Angeles"
        file = write_log(tmp_path / "log.csv", log, "source,target,time")
        local, in_utc, compact, dashed, _ = check_all_agree(served, file, settings, "n1", questions)
        assert local != in_utc and compact == dashed
        assert served.get(f"/api/v1/trace?node=n1&from={at(20)}")["from"] == at(27) + "Z"


@pytest.mark.parametrize("settings", [{}, {"ties": "chain", "intervals": "contact"}, {"max_wait": 2}], ids=str)
def test_with_shuffled_ties(settings, tmp_path):
    log = random_log(2, nodes=25, events=200, span=6)
    with service(*flags_of(settings)) as served:
        served.post(with_ties_shuffled(log, 1))
        file = write_log(tmp_path / "log.csv", with_ties_shuffled(log, 2))
        check_all_agree(served, file, settings, "n1", [{"start": 1}, {"backward": True, "max_hops": 2}])


@pytest.mark.parametrize("more", [{"linger": 1}, {"moves": True}], ids=str)
def test_with_stays(more, tmp_path):
    draw = random.Random(3)
    starts = sorted(draw.randrange(60) for _ in range(150))
    stays = [(f"n{draw.randrange(30)}", f"p{draw.randrange(12)}", t, t + draw.randint(1, 5)) for t in starts]
    stays = list({(who, start, end): (who, place, start, end) for who, place, start, end in stays}.values())
    settings = {"place": "place", **more}
    with service(*flags_of(settings), "--end", "end") as served:
        keys = "source", "place", "time", "end"
        served.post([dict(zip(keys, stay, strict=True)) for stay in with_ties_shuffled(stays, 1)])
        file = write_log(tmp_path / "log.csv", with_ties_shuffled(stays, 2), "source,place,time,end")
        seed = "p1" if "moves" in more else "n1"
        questions = [{"start": 10}, {"stop": 50, "backward": True}]
        _, backward = check_all_agree(served, file, settings | {"end": "end"}, seed, questions)
        assert all(row["event_time"] and row["event_end"] for row in backward if row["via"])


def test_with_late_events_and_from_the_state_folder(tmp_path):
    log = random_log(4, nodes=25, events=200, span=60)
    settings = {"directed": True, "intervals": "travel"}
    questions = [{}, {"stop": 40, "backward": True}]
    state = tmp_path / "state"
    with service(*flags_of(settings), "--keep-late", "--state", state) as served:
        assert served.post(delayed(log, 1))["kept_late"] > 20
        tables = check_all_agree(served, write_log(tmp_path / "log.csv", log), settings, "n1", questions)
        stop(served.process)
    for question, table in zip(questions, tables, strict=True):
        assert from_command(state, "n1", settings | question, None) == table
        assert from_python(state, "n1", settings | question, None) == table
    for words in (["trace", state, "n1"], ["replay", state]):
        assert "For the run's answers, give --directed --intervals travel" in command(*words).stderr
        assert "other settings" not in command(*words, *flags_of(settings)).stderr
    with pytest.warns(TimereachWarning, match="give directed=True"):
        trace(state, "n1")


def test_cases_with_their_own_times(tmp_path):
    log = random_log(5, nodes=25, events=90, span=60)
    with service() as served:
        served.post(log)
        for backward in (False, True):
            answer = served.get(f"/api/v1/trace?node=n1&time=40&node=n2&time=&node=n3&time=20.5&backward={backward}")
            found = trace(log, "n2", cases={"n1": 40, "n3": "20.5"}, backward=backward)
            assert answer["rows"] == json.loads(json.dumps(found.table().to_dicts(), default=float))
            assert answer["seeds"] == 3
        assert "time=" in served.get("/api/v1/trace?node=n1&node=n2&time=3", 400)["error"]
        assert "Did you mean 'n1'" in served.get("/api/v1/trace?node=N1&time=3&node=n2&time=4", 404)["error"]
