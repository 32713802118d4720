// Keeps the page connected to the service.
"use strict";

const MOST_POINTS = 1000;
const SILENCE_MS = 15000; // a status comes every second, so this much silence is a dead connection
const live = { snapshot: null, timeline: [], stamp: null };

function showConnection(text, tone) {
  setText($("connection"), text);
  $("connection").className = `pill ${tone}`;
}

let frame = null;

// Once a frame however many messages came, and not at all in a hidden tab.
function redraw() {
  frame ??= requestAnimationFrame(() => {
    frame = null;
    if (!live.snapshot) return;
    showSnapshot(live.snapshot);
    showTimeline(live.timeline, live.snapshot);
  });
}

const handlers = {
  now(snapshot) {
    const stamp = `${snapshot.time} ${snapshot.events}`;
    if (live.stamp !== null && stamp !== live.stamp) spread.outdate();
    Object.assign(live, { snapshot, stamp });
    redraw();
  },
  point(point) {
    const position = ({ time }) => (typeof time === "string" ? clock.epoch(time) : time);
    // The timeline that was fetched on connecting may hold it already.
    if (live.timeline.length && position(point) < position(live.timeline.at(-1))) return;
    live.timeline = [...live.timeline.slice(1 - MOST_POINTS), point];
    redraw();
  },
  status(status) {
    showAbout(status);
    showHealth(status);
    if (status.sources.some(({ reachable }) => reachable === false)) showConnection("Source unreachable", "warn");
    else if (status.alerts?.problem) showConnection("Alerts not delivered", "warn");
    else showConnection(...(status.ready ? ["Live", "good"] : ["Starting", "warn"]));
  },
  alert: (alert) => alerts.add(alert),
  watches: (brief) => watches.update(brief),
};

async function listen(connected) {
  const abort = new AbortController();
  let timer = setTimeout(() => abort.abort(), SILENCE_MS);
  try {
    // The stream is opened first, so that no point or alert falls between it and what is fetched.
    const response = await request("stream", { signal: abort.signal });
    const fetched = ["status", "timeline", `alerts?limit=${MOST_ALERTS}`].map((path) => get(path, abort.signal));
    const [status, timeline, latestAlerts] = await Promise.all(fetched);
    live.timeline = timeline;
    handlers.status(status);
    alerts.reset(latestAlerts);
    watches.load();
    connected();
    for await (const [name, data] of serverEvents(response)) {
      clearTimeout(timer);
      timer = setTimeout(() => abort.abort(), SILENCE_MS);
      if (Object.hasOwn(handlers, name)) handlers[name](parseJson(data));
    }
  } finally {
    clearTimeout(timer);
    abort.abort();
  }
}

function askForToken() {
  const refused = sessionStorage.getItem(TOKEN_KEY) !== null;
  sessionStorage.removeItem(TOKEN_KEY);
  const hint = "It is the one in the service's --token-file or TIMEREACH_TOKEN, and is kept only in this tab.";
  setText($("login-note"), refused ? `That token was refused. ${hint}` : hint);
  showConnection("Locked", "warn");
  $("offline").hidden = true;
  $("login").hidden = false;
  $("token").focus();
  return new Promise((resolve) => {
    $("login").onsubmit = (event) => {
      event.preventDefault();
      // A header cannot carry other characters; fetch would fail as if the service were down.
      sessionStorage.setItem(TOKEN_KEY, $("token").value.trim().replace(/[^ -~]/g, "?"));
      $("token").value = "";
      $("login").hidden = true;
      resolve();
    };
  });
}

async function stayConnected() {
  let failures = 0;
  const connected = () => {
    failures = 0;
    $("offline").hidden = true;
    document.body.classList.remove("stale");
    if (!spread.source) spread.start(servedTraces);
  };
  for (;;) {
    const error = await listen(connected).catch((error) => error);
    document.body.classList.add("stale");
    if (error instanceof Unauthorized) {
      await askForToken();
      continue;
    }
    const cause = error?.constructor === Error ? error.message : "The connection to the service was lost.";
    showConnection("Disconnected", "bad");
    setText($("offline"), `${cause} ${live.snapshot ? "These are the last figures received. " : ""}Trying again…`);
    $("offline").hidden = false;
    await new Promise((resolve) => setTimeout(resolve, Math.min(500 * 2 ** failures++, 5000)));
  }
}

watches.start();
alerts.start();
$("example").textContent = [
  `curl ${new URL("api/v1/events", location.href)} -H 'Content-Type: application/json' \\`,
  `  -d '[{"source": "ann", "target": "bob", "time": 1}, {"source": "bob", "target": "eve", "time": 2}]'`,
].join("\n");
stayConnected();
