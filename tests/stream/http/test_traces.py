"""These tests cover the routes with which the dashboard investigates: search and traces."""

import csv
import io
from urllib.parse import quote

import naive
import pytest
from kit import service
from logs import random_log

TRACE = "/api/v1/trace?"


@pytest.fixture(scope="module")
def office():
    """Serve a small log whose last events still wait for the watermark."""
    with service("--directed", "--lateness", 2) as served:
        assert served.get("/api/v1/nodes")["nodes"] == []
        served.post([("a", "web-10", 1), ("web-10", "Web", 2), ("Web", "=1+1", 3), ("Web", "old web.É", 9)])
        yield served


def nodes_of(answer):
    return [row["node"] for row in answer["rows"]]


@pytest.mark.parametrize(
    ("part", "found"),
    [
        ("web", ["Web", "web-10", "old web.É"]),
        (" é ", ["old web.É"]),
        (".", ["old web.É"]),
        ("1+", ["=1+1"]),
        ("\\E(", []),
        ("", ["a", "Web", "=1+1", "web-10", "old web.É"]),
    ],
)
def test_search_finds_a_part_of_an_id(office, part, found):
    answer = office.get(f"/api/v1/nodes?contains={quote(part)}")
    assert answer == {"contains": part.strip(), "total": len(found), "offset": 0, "nodes": found}
    assert office.get(f"/api/v1/nodes?contains={quote(part)}&offset=1&limit=1")["nodes"] == found[1:2]


@pytest.mark.parametrize(("flags", "found"), [([], ["ann", "bob"]), (["--moves"], ["bar", "lab"])])
def test_search_among_stays_finds_only_nodes(flags, found):
    stays = [("ann", "lab", 1, 3), ("bob", "lab", 2, 4), ("ann", "bar", 5, 6), ("bob", "bar", 8, 9)]
    with service("--place", "place", *flags) as served:
        served.post([dict(zip(("source", "place", "time", "end"), stay, strict=True)) for stay in stays])
        assert served.get("/api/v1/nodes")["nodes"] == found


@pytest.mark.parametrize("flags", [["--window", 100], ["--retain", 0], ["--keep-late"]])
def test_search_knows_the_nodes_whatever_is_kept(flags):
    with service(*flags) as served:
        for event in [("a", "b", 1), ("b", "c", 2), ("c", "d", 3)]:
            served.post([event])
        assert served.get("/api/v1/nodes")["nodes"] == ["a", "b", "c", "d"]


def test_a_hop_limit(office):
    assert nodes_of(office.get(TRACE + "node=a&max_hops=2")) == ["a", "web-10", "Web"]
    assert nodes_of(office.get(TRACE + "node=a&max_hops=0")) == ["a"]


def test_csv_holds_every_row_and_no_formula(office):
    status, headers, text = office.request(TRACE + "node=a&format=csv&limit=1")
    assert status == 200 and headers["Content-Type"] == "text/csv; charset=utf-8"
    assert [row["node"] for row in csv.DictReader(io.StringIO(text))] == ["a", "web-10", "Web", "'=1+1", "old web.É"]
    assert len(office.request(TRACE + "node=a&format=csv&path=Web")[2].splitlines()) == 4


@pytest.mark.parametrize(
    ("parameters", "status", "says"),
    [
        ("max_hops=-1", 400, "max_hops"),
        ("max_hops=99999999999", 400, "hops"),
        ("format=xml", 400, "format"),
        ("branch=5", 400, "branch"),
        ("branch=0&path=Web", 400, "branch"),
        ("moment=gone", 410, "moment=new"),
    ],
)
def test_wrong_parameters_are_named(office, parameters, status, says):
    assert says in office.get(f"{TRACE}node=a&{parameters}", status)["error"]


def test_a_moment_stays_as_it_was_until_others_take_its_place():
    with service("--directed") as served:
        served.post([("a", "b", 1), ("a", "d", 2)])
        kept = f"moment={served.get(TRACE + 'node=a&moment=new')['moment']}"
        served.post([("a", "c", 2)])
        assert nodes_of(served.get(f"{TRACE}node=a&offset=2")) == ["c", "d"]
        assert nodes_of(served.get(f"{TRACE}node=a&offset=2&{kept}")) == ["d"]
        assert "No time-respecting path" in served.get(f"{TRACE}node=a&path=c&{kept}", 400)["error"]
        assert "another trace" in served.get(f"{TRACE}node=b&{kept}", 400)["error"]
        for _ in range(32):
            served.get(TRACE + "node=b&moment=new")
        served.get(f"{TRACE}node=a&{kept}", 410)


@pytest.mark.parametrize(
    ("ties", "forwards", "backwards"), [("strict", ["b", "d"], ["b"]), ("chain", ["b", "c", "d"], ["b", "a"])]
)
def test_going_onward_keeps_to_the_ties(ties, forwards, backwards):
    with service("--directed", "--ties", ties) as served:
        served.post([("b", "early", 1), ("a", "b", 2), ("b", "c", 2), ("b", "d", 3)])
        assert nodes_of(served.get(TRACE + "node=b&from=2&onward=true")) == forwards
        assert nodes_of(served.get(TRACE + "node=b&to=2&backward=true&onward=true")) == backwards


def test_going_onward_by_a_contact_under_way_arrives_no_earlier():
    with service("--intervals", "contact") as served:
        served.post([("a", "b", 1, 10), ("b", "over", 2, 5), ("a", "tied", 5, 5), ("b", "c", 7, 8)])
        rows = served.get(TRACE + "node=a&from=5&onward=true")["rows"]
        assert [(row["node"], row["arrival"]) for row in rows] == [("a", 5), ("b", 5), ("c", 7)]
        served.get(TRACE + "node=stranger&from=5&onward=true", 404)


@pytest.mark.parametrize("hops", ["", "&max_hops=4"])
def test_the_branches_of_a_tree_hold_each_node_once(hops):
    log = random_log(5, nodes=120, events=900, span=300, longest=0)
    seed = log[0][0]
    with service() as served:
        served.post(log)
        question = f"{TRACE}node={quote(seed)}{hops}"
        summary = served.get(question + "&moment=new")
        question += f"&moment={summary['moment']}"

        def below(step):
            following = served.get(f"{question}&branch={step['step']}")["tree"]
            assert all(later["parent"] == step["step"] for later in following)
            steps = [found for later in following for found in (later, *below(later))]
            assert sum(found["first"] for found in steps) == step["downstream"]
            return steps

        root, *main = summary["tree"]
        steps = below(root)
        arrivals = {row["node"]: row["arrival"] for row in summary["rows"][1:]}
        assert {step["node"]: step["time"] for step in steps if step["first"]} == arrivals
        assert all(step["first"] for step in steps) == (not hops)
        assert hops or {seed, *arrivals} == set(naive.arrivals(log, [seed], False, "start"))
        assert len(main) == 18 and all(step in steps for step in main)
        for at, step in enumerate(main):
            assert step["parent"] in [earlier["step"] for earlier in [root, *main[:at]]]


def test_under_folded_case_every_route_takes_an_id_in_any_case():
    with service("--directed", "--fold-case") as served:
        served.post([("Ann", "Groß", 1), ("GROSS", "Eve", 2)])
        assert served.get("/api/v1/reach?node=ANN")["reach"] == 3
        assert served.get(f"/api/v1/members?node={quote('Groß')}")["members"] == ["eve", "gross"]
        assert served.get(TRACE + "node=Eve&node=GROSS")["total"] == 2
        assert [row["node"] for row in served.get(TRACE + "node=ANN&path=EVE")["rows"]] == ["ann", "gross", "eve"]
        assert served.get("/api/v1/query/slice?source=ANN")["total"] == 1
        assert served.get("/api/v1/query/slice?target=EVE")["total"] == 1
        assert served.get(f"/api/v1/nodes?contains={quote('oß')}")["nodes"] == ["gross"]


def test_a_route_otherwise_takes_an_id_as_written(office):
    office.get("/api/v1/reach?node=Web")
    office.get("/api/v1/reach?node=WEB", 404)
