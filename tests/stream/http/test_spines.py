from kit import service, stop
from timereach.operators import generate, reach


def test_every_answer_of_a_service_whose_matrix_is_on_spines(tmp_path):
    """Some events still wait for the watermark, and the second half comes after a restart."""
    log = list(generate(40_000, 120_000, model="heavy-tailed"))
    flags = "--state", tmp_path, "--lateness", 5000, "--watch", log[0][0], "--directed"
    for first, last in ((0, 90_000), (90_000, 120_000)):
        with service(*flags) as served:
            for at in range(first, last, 15_000):
                served.post(log[at : at + 15_000])
            expected = reach(log[:last], watch=[log[0][0]], directed=True)
            assert served.get("/api/v1/snapshot") == {**expected.snapshot(), "final": False}
            for node in (log[100][0], log[last - 1][1]):
                answer = served.get(f"/api/v1/reach?node={node}")
                assert (answer["reach"], answer["in_reach"]) == (expected[node], expected.in_reach(node))
                for direction, members in (("out", expected.out_component), ("in", expected.in_component)):
                    page = served.get(f"/api/v1/members?node={node}&direction={direction}&limit=10000")
                    assert page["total"] == len(members(node)) and set(page["members"]) <= members(node)
            status = served.get("/api/v1/status")
            assert status["buffered"] > 100
            assert status["memory_bytes"] - status["store_bytes"] < len(expected) ** 2 / 8 / 2
            assert "timereach_memory_bytes" in served.request("/metrics")[2]
            stop(served.process)
