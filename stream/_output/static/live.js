// Keeps the page connected to the service.
"use strict";

const TOKEN_KEY = `timereach token ${location.pathname}`;
const MOST_POINTS = 1000;
const PAGE_ROWS = 200;
const SILENCE_MS = 15000; // a status comes every second, so this much silence is a dead connection
const live = { snapshot: null, timeline: [], stamp: null };

class Unauthorized extends Error {}

async function request(path, signal) {
  const token = sessionStorage.getItem(TOKEN_KEY);
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const response = await fetch(`api/v1/${path}`, { headers, signal, cache: "no-store" }).catch(() => {
    throw new Error("The service does not answer.");
  });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({}));
  throw new (response.status === 401 ? Unauthorized : Error)(error ?? `The service answered with status ${response.status}.`);
}

const get = async (path, signal) => parseJson(await (await request(path, signal)).text());

// EventSource cannot send a token, so the stream is read here.
async function* serverEvents(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk; !(chunk = await reader.read()).done; ) {
    const messages = (rest + chunk.value).split(/\r?\n\r?\n/);
    rest = messages.pop();
    for (const message of messages) {
      const field = (name) => message.split(/\r?\n/).filter((line) => line.startsWith(name)).map((line) => line.slice(name.length).trim());
      const data = field("data:").join("\n");
      if (data) yield [field("event:")[0], data];
    }
  }
}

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
    else showConnection(...(status.ready ? ["Live", "good"] : ["Starting", "warn"]));
  },
};

async function listen(connected) {
  const abort = new AbortController();
  let timer = setTimeout(() => abort.abort(), SILENCE_MS);
  try {
    // The stream is opened first, so that no point falls between it and the timeline.
    const response = await request("stream", abort.signal);
    const [status, timeline] = await Promise.all([get("status", abort.signal), get("timeline", abort.signal)]);
    live.timeline = timeline;
    handlers.status(status);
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
    if (!spread.query) spread.fromAddress();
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

const trace = ({ node, backward }, more) => get(`trace?${new URLSearchParams({ node, ...(backward && { backward }), ...more })}`);

spread.start({
  rows: (query, offset) => trace(query, { offset, limit: PAGE_ROWS }),
  path: async (query, path) => (await trace(query, { path, limit: 10000 })).rows,
  has: () => true,
});
$("example").textContent = [
  `curl ${new URL("api/v1/events", location.href)} -H 'Content-Type: application/json' \\`,
  `  -d '[{"source": "ann", "target": "bob", "time": 1}, {"source": "bob", "target": "eve", "time": 2}]'`,
].join("\n");
stayConnected();
