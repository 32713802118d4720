"""The deployment files, without Docker: their commands run natively, on loopback."""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import urllib.parse
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from brokers import free_port
from kit import running, stop, wait_until
from places import ROOT

DEPLOY = ROOT / "deploy"
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
RULES = yaml.safe_load((DEPLOY / "alerts.yml").read_text())["groups"][0]["rules"]
PANELS = json.loads((DEPLOY / "grafana/dashboard.json").read_text())["panels"]
ENVIRONMENT = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def tool(name):
    if not shutil.which(name):
        (pytest.fail if os.environ.get("TIMEREACH_TEST_ALL") == "1" else pytest.skip)(f"needs {name} on the PATH")
    return name


def succeeds(*words, **options):
    done = subprocess.run(words, capture_output=True, text=True, env=ENVIRONMENT, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def fetch(url, token=None, put=None):
    """The body, or None while the server is not up."""
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    request = urllib.request.Request(url, put, headers, method="PUT" if put else "GET")
    with suppress(OSError), urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, None, 30) as got:
        return got.read().decode()


@contextmanager
def group(words):
    """A process and its children, which end together as in a container."""
    with subprocess.Popen(words, env=ENVIRONMENT, start_new_session=True) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture(scope="module")
def stack(broker, tmp_path_factory):
    """The services token, timereach and producer, with other addresses and paths."""
    folder, address = tmp_path_factory.mktemp("stack"), f"127.0.0.1:{free_port()}"
    (topic,), _ = broker.topics(4)
    places = {
        "kafka://kafka:9092/contacts": broker.url(topic),
        "0.0.0.0:8080": address,
        "timereach:8080": address,
        "/token/token": str(folder / "token"),
        "/state": str(folder / "state"),
        "/opt/demo.sh": str(DEPLOY / "demo.sh"),
    }

    def local(text):
        text = re.sub("|".join(map(re.escape, places)), lambda found: places[found[0]], text)
        assert "0.0.0.0" not in text and "kafka:9092" not in text
        return text

    def words(name):
        given = SERVICES[name]["command"]
        given = shlex.split(given) if isinstance(given, str) else given
        return [local(word) for word in [*SERVICES[name].get("entrypoint", []), *given]]

    succeeds(*words("token"))
    token = (folder / "token").read_text().strip()

    def status():
        assert service.poll() is None, service.stderr.read()
        return json.loads(fetch(f"http://{address}/api/v1/status", token) or "{}")

    def produce(count):
        target = status().get("events", 0) + count
        with group(words("producer")) as producer:
            wait_until(lambda: producer.poll() is not None or status().get("events", 0) >= target)
            assert producer.poll() is None

    with running(*words("timereach")) as service:
        produce(30)
        yield SimpleNamespace(**locals())
        stop(service)


def test_compose_file_fits_its_schema():
    succeeds(sys.executable, "-m", "check_jsonschema", "--builtin-schema", "compose-spec", ROOT / "docker-compose.yml")


def test_ports_are_on_loopback_images_are_pinned_and_mounted_files_exist():
    for service in SERVICES.values():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", [])) and "network_mode" not in service
        assert "build" in service or re.fullmatch(r"\w+/\w+:v?\d+\.\d+\.\d+", service["image"])
        assert all((ROOT / v.split(":")[0]).is_file() for v in service.get("volumes", []) if v.startswith("."))


def test_alerts_fire_and_stay_quiet():
    succeeds(tool("promtool"), "test", "rules", DEPLOY / "alerts_test.yml")
    tests = yaml.safe_load((DEPLOY / "alerts_test.yml").read_text())["tests"]
    shown = {(case["alertname"], bool(case["exp_alerts"])) for test in tests for case in test["alert_rule_test"]}
    assert shown == {(rule["alert"], firing) for rule in RULES for firing in (True, False)}
    assert all(rule["alert"] in (ROOT / "docs/operating.md").read_text() for rule in RULES)


def test_a_restarted_producer_sends_nothing_late_or_twice(stack, broker):
    stack.produce(30)
    events = [tuple(event.values()) for _, event in broker.read(stack.topic)]
    assert len(set(events)) == len(events) >= 60
    assert stack.status()["late"] == 0


def test_the_token_is_needed_and_is_made_once(stack):
    succeeds(*stack.words("token"))
    assert (stack.folder / "token").read_text().strip() == stack.token
    assert fetch(f"http://{stack.address}/metrics", stack.token) and not fetch(f"http://{stack.address}/metrics")


def test_the_health_check_passes(stack):
    check = re.search(r"HEALTHCHECK.*?CMD (\[.*?\])\n", (DEPLOY / "Dockerfile").read_text(), re.DOTALL)[1]
    succeeds(*json.loads(check.replace("127.0.0.1:8080", stack.address)))


def test_prometheus_scrapes_every_metric_that_a_panel_or_rule_names(stack, broker):
    promtool, settings, address = tool("promtool"), stack.folder / "prometheus.yml", f"127.0.0.1:{free_port()}"
    settings.write_text(stack.local((DEPLOY / "prometheus.yml").read_text()))
    shutil.copy(DEPLOY / "alerts.yml", stack.folder)
    succeeds(promtool, "check", "config", settings)
    broker.send(stack.topic, ["{broken"])  # a reason has no series until it occurs
    fetch(f"http://{stack.address}/api/v1/watches/w", stack.token, b'{"nodes": ["1"], "limit": 5}')
    wait_until(lambda: 'timereach_watch_limit{watch="w"}' in fetch(f"http://{stack.address}/metrics", stack.token))
    wait_until(lambda: stack.status()["rejected"] and stack.status()["last_checkpoint"])
    succeeds(promtool, "check", "metrics", input=fetch(f"http://{stack.address}/metrics", stack.token))

    def query(expression):
        answer = fetch(f"http://{address}/api/v1/query?query={urllib.parse.quote(expression)}")
        return answer and json.loads(answer)["data"]["result"]

    expressions = [rule["expr"] for rule in RULES] + [target["expr"] for panel in PANELS for target in panel["targets"]]
    names = set(re.findall(r"\b(?:timereach|process)_\w+", " ".join(expressions)))
    flags = [f"--config.file={settings}", f"--storage.tsdb.path={stack.folder}/data", f"--web.listen-address={address}"]
    with group([tool("prometheus"), *flags]):
        wait_until(lambda: query('up{job="timereach"} == 1'))
        assert len(names) > 15 and [name for name in names if not query(name)] == []
        assert [e for e in expressions if query(e.replace("$__rate_interval", "1m")) is None] == []


def test_panels_use_the_provisioned_datasource():
    (source,) = yaml.safe_load((DEPLOY / "grafana/datasource.yml").read_text())["datasources"]
    assert {panel["datasource"]["uid"] for panel in PANELS} == {source["uid"]}


def test_the_live_demo_shows_a_watch_and_an_alert():
    address = f"127.0.0.1:{free_port()}"
    with group([sys.executable, ROOT / "examples/live.py", address.partition(":")[2]]):
        alerts = wait_until(lambda: json.loads(fetch(f"http://{address}/api/v1/alerts") or "[]"))
    assert alerts[0]["watch"] == "case-5" and alerts[0]["time"] < 20 * 5000  # its first 20 seconds


def test_the_image_prepares_its_kernels():
    (words,) = re.findall(r"^RUN (timereach .*)", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE)
    assert "kernels are compiled" in succeeds(*words.split()).stdout
