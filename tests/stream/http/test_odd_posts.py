"""These tests check that one odd record in a post harms no other."""

import shlex
import shutil

import pytest
from formats.faults import AFTER_DAMAGE, BEFORE_DAMAGE, FAULTS
from kit import json_lines, service, stop
from places import SAMPLES


def reach_after(served, events):
    assert served.post(events)["accepted"] == len(events)
    return served.get("/api/v1/reach?node=n0")["reach"]


@pytest.mark.parametrize("name", FAULTS)
def test_an_odd_record_settles_nothing(name, tmp_path):
    fault = FAULTS[name]
    flags = "--directed", "--state", tmp_path, *shlex.split(fault.flags)
    with service(*flags) as served:
        for events in fault.posts:
            served.post(events)
            served.get("/api/v1/snapshot")
        assert reach_after(served, fault.later) == fault.reach
    with service(*flags) as served:
        assert served.get("/api/v1/reach?node=n0")["reach"] == fault.reach


@pytest.mark.parametrize("name", FAULTS)
def test_a_folder_that_the_release_left_after_it_opens(name, tmp_path):
    fault = FAULTS[name]
    shutil.copytree(SAMPLES / "faults-1" / name.replace(" ", "-"), tmp_path, dirs_exist_ok=True)
    with service("--directed", "--state", "state", *shlex.split(fault.flags), cwd=tmp_path) as served:
        assert reach_after(served, fault.later) == fault.reach


def test_posts_that_the_release_passed_over_are_handed_back(tmp_path):
    shutil.copytree(SAMPLES / "faults-1" / "journal", tmp_path, dirs_exist_ok=True)
    with service("--directed", "--state", "state", "--keep-late", cwd=tmp_path) as served:
        for path in (tmp_path / "state").glob("unread-*.json"):
            served.post(path.read_bytes())
        assert served.get("/api/v1/snapshot")["events"] == len(BEFORE_DAMAGE) + len(AFTER_DAMAGE)


def test_an_end_beyond_the_clock_is_still_going_on():
    with service("--intervals", "contact", "--directed") as served:
        served.post([("b", "c", "2024-01-01T00:00:00", "9999-12-31"), ("a", "b", "2024-01-01T05:00:00.000000001")])
        assert served.get("/api/v1/reach?node=a")["reach"] == 3


def test_a_record_that_cannot_fit_is_refused_alone_in_its_receipt(tmp_path):
    with service("--state", tmp_path) as served:
        receipt = served.post([("a", "b", 0.25), ("a", "c", 0.5), ("x", "y", 9 * 10**18), ("x" * 2000, "y", 1)])
        assert (receipt["accepted"], receipt["invalid"]) == (2, 2)
        assert served.post([("c", "d", 0.625)])["accepted"] == 1
        assert served.get("/api/v1/reach?node=a")["reach"] == 4
        stop(served.process)
    assert len(json_lines(tmp_path / "rejects.jsonl")) == 2


def test_posts_are_read_with_the_flags_and_with_the_released_keys():
    flags = "--source", "from.host", "--target", "to", "--time", "at", "--duration", "20s", "--intervals", "contact"
    with service(*flags, "--directed") as served:
        flagged = {"from": {"host": "b"}, "to": "c", "at": 1_700_000_000}
        assert served.post([flagged, ("a", "b", 1_700_000_019), ("z", "b", 1_700_000_020)])["accepted"] == 3
        assert [served.get(f"/api/v1/reach?node={node}")["reach"] for node in "az"] == [3, 2]


def test_counters_begin_with_the_process_and_probes_take_head(tmp_path):
    for count in (3, 1):
        with service("--state", tmp_path) as served:
            served.post([("a", "b", 10 - count)] * count)
            assert f"timereach_events_total {count}.0" in served.request("/metrics")[2]
            assert served.request("/healthz", method="HEAD")[::2] == (200, "")
            stop(served.process)
