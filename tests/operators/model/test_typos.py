"""An unknown node is answered with the nearest id."""

import pickle

import pytest
from timereach import TemporalStore, TimereachWarning, UnknownNodeError, open_archive, pack, reach, trace
from timereach.operators._model import Nodes
from timereach.operators._runtime import Texts

IDS = ["patient-17", "WS-ALPHA", "007", "Zoë Müller", "source:kim", "b"]
LOG = [(node, "hub", 1) for node in IDS]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("pateint-17", "patient-17"),
        ("patient17", "patient-17"),
        ("patient--17", "patient-17"),
        ("patient-18", "patient-17"),
        ("ws-alpha", "WS-ALPHA"),
        ("7", "007"),
        ("kim", "source:kim"),
        ("a", None),
        ("something else", None),
        ("", None),
    ],
)
def test_one_slip_in_a_log_a_store_and_an_archive(typed, meant, tmp_path):
    pack(LOG, tmp_path / "log.tra")
    for log in (LOG, TemporalStore(LOG), open_archive(tmp_path / "log.tra")):
        with pytest.raises(UnknownNodeError) as caught:
            trace(log, [typed])
        assert str(caught.value).endswith("retention." if meant is None else f"Did you mean {meant!r}?")


def test_several_slips_among_many_ids():
    nodes = Nodes.of(Texts.of([*(f"host-{number}.example" for number in range(50_000)), *IDS]))
    assert nodes.nearest("Zoe Muller") == "Zoë Müller"
    assert nodes.nearest("HOST_31415.exmple") == "host-31415.example"
    assert nodes.nearest("q" * 5000) is None and Nodes().nearest("ann") is None


def test_a_place_is_never_offered():
    with pytest.raises(UnknownNodeError, match="retention.$"):
        trace([("ann", "surgery", 1, 2)], "surgery", place=2)


def test_the_search_waits_for_the_text_and_survives_pickling(monkeypatch):
    searched = []
    monkeypatch.setattr(Nodes, "nearest", lambda _, typed: searched.append(typed) or "hub")
    with pytest.raises(KeyError) as caught:
        reach(LOG)["hbu"]
    assert not searched
    assert str(pickle.loads(pickle.dumps(caught.value))).endswith("Did you mean 'hub'?")


def test_a_mistyped_case_gets_a_suggestion():
    with pytest.warns(TimereachWarning, match="Did you mean 'patient-17' for 'patient17'"):
        trace(LOG, cases={"hub": 0, "patient17": 0})
