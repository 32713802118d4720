"""The answers of running services match the schemas in the OpenAPI document, and show all that the schemas declare.

Each scenario starts a service, and asks it through a `Recorder`. The tests then judge all recorded answers together.
"""

import copy
import json
import re
import tempfile
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import pytest
from jsonschema import Draft202012Validator, ValidationError
from kit import service, wait_until
from timereach.operators._history import QUERIES
from timereach.operators._methods import METHODS
from timereach.stream._http.openapi import ROUTES, description

DOCUMENT = json.loads(json.dumps(description()))
SCHEMAS = DOCUMENT["components"]["schemas"]
VALIDATOR = Draft202012Validator(DOCUMENT)
REQUEST_BODIES = {"Event", "Events", "Watch"}
LOG = [("a", "b", 1), ("b", "c", 2, 4), ("b", "d", 12.5), ("d", "e", 23)]


class Recorded(NamedTuple):
    route: str  # a key of ROUTES
    url: str
    status: int
    media_type: str
    body: Any  # of the event stream, one event


class Recorder:
    """A client of one service, which keeps every answer."""

    def __init__(self, served, headers):
        self.served, self.headers, self.answers = served, headers, []

    def ask(self, route, query="", status=200, body=None, headers=None, **in_path):
        path, about = ROUTES[route]
        url = f"{path.format(**in_path)}?{query}"
        if body is not None and not isinstance(body, bytes):
            body = json.dumps(body).encode()
        got, given, text = self.served.request(url, body, self.headers | (headers or {}), about.method.upper())
        assert got == status, (url, text)
        media_type = given.get_content_type()
        answer = json.loads(text) if media_type == "application/json" else text
        self.answers.append(Recorded(route, url, status, media_type, answer))
        return answer

    def post(self, rows, keys="source target time end", status=200):
        return self.ask("events", status=status, body=[dict(zip(keys.split(), row, strict=False)) for row in rows])

    def ask_in_general(self):
        """Ask each route that needs no node, watch or alert."""
        for route in ("snapshot", "snapshots", "timeline", "nodes", "watches", "alerts", "status"):
            self.ask(route)
        self.ask("query", name="slice")

    def ask_about(self, node, other, since):
        """Ask about a node that reaches `other` after the time `since`."""
        self.ask_in_general()
        self.ask("snapshot", f"from={since}")
        for interval in ("", f"&from={since}"):
            self.ask("reach", f"node={node}{interval}")
        for question in (f"node={node}", f"node={other}&backward=true", f"node={node}&from={since}&onward=true"):
            self.ask("trace", question)
        self.ask("trace", f"node={node}&path={other}")
        self.ask("trace", f"node={other}&backward=true&path={node}")
        self.ask("trace", f"node={node}&branch=0")

    def ask_each_query(self, nodes, at):
        for name, (count, _) in QUERIES.items():
            self.ask("query", "&".join([f"at={at}", *(f"node={node}" for node in nodes[:count])]), name=name)

    def ask_each_alert(self, count):
        for alert in wait_until(lambda: len(alerts := self.ask("alerts")) >= count and alerts):
            self.ask("alert", id=alert["id"])

    @contextmanager
    def listening(self, *kinds):
        """Open the event stream for the block, and then read it until each of these kinds of event has come."""
        url = ROUTES["stream"][0]
        request = urllib.request.Request(self.served.url + url, headers=self.headers)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=120) as stream:
            yield
            awaited = set(kinds)

            def read_one():
                lines = b"".join(stream.readline() for _ in range(3)).decode()
                kind, data = re.fullmatch(r"event: (\w+)\ndata: (.*)\n\n", lines).groups()
                event = {"event": kind, "data": json.loads(data)}
                self.answers.append(Recorded("stream", url, stream.status, stream.headers.get_content_type(), event))
                awaited.discard(kind)
                return not awaited

            wait_until(read_one)


@contextmanager
def recording(answers, *flags, headers=None):
    """Start a service, record its answers before the first event, and yield its recorder."""
    with service(*flags) as served:
        client = Recorder(served, headers or {})
        client.ask_in_general()
        with client.listening("status", "now"):
            pass
        yield client
    answers += client.answers


def numbers_and_watches(answers):
    with tempfile.TemporaryDirectory() as state:
        flags = "--directed", "--every", 10, "--watch", "a", "--watch", "unseen", "--state", state
        with recording(answers, *flags, "--keep-late", "--without", "noise") as client:
            with client.listening("snapshot", "point", "watches", "alert", "alert_changed"):
                client.ask("put_watch", name="plain", body={"nodes": ["a", 7], "targets": ["a"]})
                client.ask("put_watch", name="full", body={"nodes": ["a"], "since": 0.5, "limit": 2, "targets": ["e"]})
                client.post(LOG)
                client.post([("a", "f", 3), ("a", "noise", 24), ("no target",)])
                client.ask_each_alert(3)
                client.ask("acknowledge", id=client.ask("alerts", "state=open&offset=1")[0]["id"])
            client.ask("watch", name="full")
            client.ask_about("a", "e", since=0)
            client.ask_each_query(["b", "c"], at=2)
            client.ask("members", "node=a")
            client.ask("members", "node=e&direction=in&from=2")
            client.ask("nodes", "contains=A")
            kept = f"node=a&max_hops=2&moment={client.ask('trace', 'node=a&max_hops=2&moment=new')['moment']}"
            for part in ("path=c", "branch=1", "format=csv"):
                client.ask("trace", f"{kept}&{part}")
            client.ask("trace", f"{kept}&contains=C&sort=hops&descending=true")
            client.ask("trace", "node=e&path=a", 400)
            client.ask("put_watch", name="mistyped", body={"nodes": ["A"]})
            client.ask("put_watch", status=412, name="full", body={"nodes": ["b"]}, headers={"If-None-Match": "*"})
            client.ask("delete_watch", status=412, name="full", headers={"If-Match": '"old"'})
            client.ask("delete_watch", name="plain")
            client.ask_each_alert(3)
            for route in ("metrics", "healthz", "readyz", "openapi"):
                client.ask(route)
            client.post([("a", "noise", 25), ("no target",)], status=400)
            client.ask("events", "dry_run=true", body=[{"source": "a", "target": "b", "time": 30}])
            client.ask("events", "dry_run=true", 400, body=[{"source": "a"}])
            client.post([("a", "b", 10**9)])
            wait_until(lambda: client.ask("status")["held"])


def dates_in_a_window(answers):
    def at(minute):
        return f"2024-03-01T12:{minute:02d}:00Z"

    with recording(answers, "--window", "20m", "--every", "10m", "--intervals", "contact", "--open-ends") as client:
        with client.listening("snapshot", "point"):
            client.post([("x", "y", at(0), at(1)), ("a", "b", at(30), at(32)), ("b", "c", at(31))])
            client.post([("late", "a", at(5), at(6))])
        client.ask("put_watch", name="dated", body={"nodes": ["a"], "since": at(0), "targets": ["c"]})
        client.ask_each_alert(1)
        client.ask_about("a", "c", since=at(0))
        client.ask_each_query(["b", "c"], at=at(31))


def stays(answers, moves):
    rows = [("a", "bar", 1, 5), ("b", "bar", 2, 6), ("b", "gym", 7, 9), ("c", "gym", 8, 9)]
    with recording(answers, "--place", "place", "--end", "end", *["--moves"] * moves) as client:
        client.post(rows, "source place time end")
        nodes = ["bar", "gym"] if moves else ["a", "b", "c"]
        client.ask_about(nodes[0], nodes[-1], since=0)
        client.ask_each_query(nodes, at=2)


def estimates(answers, flags):
    with recording(answers, *flags.split(), "--every", 10) as client:
        with client.listening("snapshot", "point"):
            client.post(LOG)
        client.ask_in_general()
        for node in "ae":
            client.ask("reach", f"node={node}")
        client.ask("snapshot", "from=20")


def errors(answers):
    with tempfile.NamedTemporaryFile("w", buffering=1) as file:
        file.write("for-tests\n")
        with recording(answers, "--token-file", file.name, headers={"Authorization": "Bearer for-tests"}) as client:
            client.post(LOG)
            for route, (path, _) in ROUTES.items():
                ask = partial(client.ask, route, name="unknown", id="unknown")
                ask("no_such_parameter=1", 400)
                if path.startswith(("/api/", "/metrics")):
                    ask(status=401, headers={"Authorization": ""})
                    ask(status=403, headers={"Sec-Fetch-Site": "cross-site"})
            for route in ("reach", "members", "trace"):
                client.ask(route, "node=unknown", 404)
            client.ask("query", "node=unknown", 404, name="neighbors")
            for route in ("watch", "delete_watch", "alert", "acknowledge"):
                client.ask(route, status=404, name="unknown", id="unknown")
            client.ask("trace", "node=a&moment=expired", 410)
            client.ask("put_watch", status=400, name="empty", body={"nodes": []})
            client.ask("events", status=400, body=b"[not JSON")
            client.post([("no target",)], status=400)
            client.ask("events", status=413, headers={"Content-Length": str(2**30)})


SCENARIOS = [
    numbers_and_watches,
    dates_in_a_window,
    partial(stays, moves=False),
    partial(stays, moves=True),
    partial(estimates, flags="--method hll"),
    partial(estimates, flags="--method hll --retain 0"),
    partial(estimates, flags="--method hashed --supernodes 64"),
    partial(estimates, flags="--method sampled --sample 2"),
    errors,
]


@pytest.fixture(scope="module")
def answers():
    def play(scenario):
        recorded = []
        scenario(recorded)
        return recorded

    with ThreadPoolExecutor(3) as threads:
        return [answer for recorded in threads.map(play, SCENARIOS) for answer in recorded]


def resolved(value):
    """Return what a reference in the document points at, or else the value itself."""
    if "$ref" not in value:
        return value
    _, _, kind, name = value["$ref"].split("/")
    return DOCUMENT["components"][kind][name]


def operation_of(route):
    path, about = ROUTES[route]
    return DOCUMENT["paths"][path][about.method]


def schema_of(answer):
    """Return the schema for an answer's own status and media type. The default response does not count."""
    return resolved(operation_of(answer.route)["responses"][str(answer.status)])["content"][answer.media_type]["schema"]


def is_valid(value, schema):
    return VALIDATOR.evolve(schema=schema).is_valid(value)


def check(answer):
    VALIDATOR.evolve(schema=schema_of(answer)).validate(answer.body)


def components_in(value, schema):
    """Yield (name of a component, its value) for each part of a valid value."""
    if "$ref" in schema:
        yield schema["$ref"].rpartition("/")[2], value
        yield from components_in(value, resolved(schema))
    elif "oneOf" in schema:
        yield from components_in(value, next(one for one in schema["oneOf"] if is_valid(value, one)))
    elif "items" in schema:
        for item in value:
            yield from components_in(item, schema["items"])
    elif "properties" in schema:
        for key, inner in value.items():
            yield from components_in(inner, schema["properties"][key])


@pytest.fixture(scope="module")
def examples(answers):
    """All values that the answers hold, by the name of their component."""
    found = {}
    for answer in answers:
        for name, value in components_in(answer.body, schema_of(answer)):
            found.setdefault(name, []).append(value)
    return found


@pytest.mark.parametrize("route", ROUTES)
def test_every_response_of_a_route_has_a_named_schema(route):
    responses = operation_of(route)["responses"]
    assert responses.keys() >= {"200", "400", "default"}
    for response in map(resolved, responses.values()):
        assert response["description"] and response["content"]
        for content in response["content"].values():
            assert content["schema"].keys() == {"$ref"} and resolved(content["schema"]).keys() & {"type", "oneOf"}


def test_components_are_described_and_objects_are_closed():
    for name, schema in SCHEMAS.items():
        Draft202012Validator.check_schema(schema)
        assert schema["description"], name
        if schema.get("type") == "object":
            assert schema["required"] and schema["additionalProperties"] is (name == "Event"), name
            assert all(field["description"] for field in schema["properties"].values()), name


def test_every_answer_matches_its_schema(answers):
    for answer in answers:
        try:
            check(answer)
        except ValidationError as error:
            pytest.fail(f"{answer.url} gave {answer.status}: {error}")


def test_every_route_was_exercised_with_each_media_type_and_an_error(answers):
    declared = {(route, kind) for route in ROUTES for kind in operation_of(route)["responses"]["200"]["content"]}
    assert {(answer.route, answer.media_type) for answer in answers if answer.status == 200} == declared
    assert {answer.route for answer in answers if answer.status >= 400} == ROUTES.keys()


def test_every_component_and_every_field_was_seen(examples):
    assert examples.keys() == SCHEMAS.keys() - REQUEST_BODIES
    for name, values in examples.items():
        if "properties" in SCHEMAS[name]:
            assert set().union(*values) == SCHEMAS[name]["properties"].keys(), name


def test_the_variants_were_seen(examples):
    def seen(name, key):
        return {value[key] for value in examples[name] if key in value}

    assert seen("Snapshot", "method") == seen("Reach", "method") == METHODS.keys()
    assert set(map(type, seen("Snapshot", "time"))) == {type(None), int, str}
    assert set(map(type, examples["Time"])) == {int, float, str}
    assert None in seen("Snapshot", "max") & seen("Reach", "reach") & seen("EventRow", "end") & seen("Alert", "time")
    assert seen("Snapshot", "complete") == seen("TraceSummary", "complete") == {True, False}
    assert seen("Alert", "kind") == {"target", "limit"}


@pytest.mark.parametrize(
    ("route", "status", "spoil"),
    [
        ("snapshot", 200, lambda body: body.update(surprise=1)),
        ("snapshot", 200, lambda body: body.pop("nodes")),
        ("snapshot", 200, lambda body: body["quantiles"].update(p50="2")),
        ("status", 200, lambda body: body.update(method="guessed")),
        ("status", 200, lambda body: body["sources"][0].update(lag=-1)),
        ("trace", 200, lambda body: body["rows"][0].update(arrival=1, deadline=1)),
        ("trace", 200, lambda body: body.pop("curve")),
        ("stream", 200, lambda body: body.update(event="alert")),
        ("reach", 404, lambda body: body.update(error=None)),
    ],
)
def test_a_wrong_answer_fails(answers, route, status, spoil):
    right = next(answer for answer in answers if (answer.route, answer.status) == (route, status))
    check(right)
    wrong = copy.deepcopy(right)
    spoil(wrong.body)
    with pytest.raises(ValidationError):
        check(wrong)
