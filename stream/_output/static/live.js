// Keeps the page connected to the service.
"use strict";

const MOST_POINTS = 1000;
const SILENCE_MS = 15000; // a status comes every second, so this much silence is a dead connection
const live = { status: null, snapshot: null, timeline: [], stamp: null };

function showConnection(text, tone) {
  setText($("connection"), text);
  $("connection").className = `pill ${tone}`;
  document.body.classList.toggle("stale", tone === "bad");
  alertCount.draw();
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

function setClock() {
  const { status, snapshot } = live;
  if (!clock.set(status, snapshot?.time ?? status.watermark ?? status.held[0]?.time)) return;
  redraw();
  alerts.draw();
  watches.draw();
}

const handlers = {
  async now(snapshot) {
    // The first events settle the unit, and no time can be shown without it.
    if (snapshot.time != null && live.snapshot?.time == null) handlers.status(await get("status"));
    const stamp = `${snapshot.time} ${snapshot.events}`;
    if (live.stamp !== null && stamp !== live.stamp) spread.outdate();
    Object.assign(live, { snapshot, stamp });
    setClock();
    redraw();
  },
  point(point) {
    // Later points either will come again, as they were fetched on connecting, or rested on a held event's wrong clock.
    const earlier = live.timeline.slice(0, live.timeline.findLastIndex(({ time }) => clock.isBefore(time, point.time)) + 1);
    live.timeline = [...earlier.slice(1 - MOST_POINTS), point];
    redraw();
  },
  status(status) {
    const before = live.status;
    live.status = status;
    setClock();
    showAbout(status);
    showHealth(status);
    showHeld(status.held);
    if (before && toJson(before.alerts) !== toJson(status.alerts)) alerts.load();
    // Late and rejected events change no figure, but they change the caveats.
    if (before && (before.late !== status.late || before.rejected !== status.rejected)) {
      spread.outdate();
      watches.loadSoon();
    }
    if (status.sources.some(({ reachable }) => reachable === false)) showConnection("Source unreachable", "warn");
    else if (status.alerts.problem) showConnection("Alerts not delivered", "warn");
    else showConnection(...(status.ready ? ["Live", "good"] : ["Starting", "warn"]));
  },
  alert: (alert) => alerts.add(alert),
  alert_changed: (alert) => alerts.change(alert),
  watches: (brief) => watches.update(brief),
};

async function listen(connected) {
  const abort = new AbortController();
  let timer = setTimeout(() => abort.abort(), SILENCE_MS);
  try {
    // The stream is opened first, so that no point or alert falls between it and what is fetched.
    const response = await request("stream", { signal: abort.signal });
    const { signal } = abort;
    const [status, timeline] = await Promise.all([get("status", signal), get("timeline", signal), newAlerts.catchUp(signal)]);
    live.timeline = timeline;
    handlers.status(status);
    alerts.load();
    watches.load();
    connected();
    for await (const [name, data] of serverEvents(response)) {
      clearTimeout(timer);
      timer = setTimeout(() => abort.abort(), SILENCE_MS);
      if (Object.hasOwn(handlers, name)) await handlers[name](parseJson(data));
    }
  } finally {
    clearTimeout(timer);
    abort.abort();
  }
}

async function stayConnected() {
  let failures = 0;
  const connected = () => {
    failures = 0;
    $("offline").hidden = true;
    $("content").hidden = false;
    showExample(sessionStorage.getItem(TOKEN_KEY) !== null);
    if (!spread.source) spread.start(servedTraces);
  };
  for (;;) {
    const error = await listen(connected).catch((error) => error);
    if (error instanceof Unauthorized) {
      // A locked page must hold no data. Loading it anew leaves none behind, whatever the modules have kept.
      if (live.status) return location.reload();
      showConnection("Locked", "warn");
      $("offline").hidden = true;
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
newAlerts.start();
alerts.start();
stayConnected();
