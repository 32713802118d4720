// Numbers, times and elements. Data only ever enters the page as text nodes, so an id cannot become markup.
"use strict";

const $ = (id) => document.getElementById(id);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Isolated, so that a right-to-left id cannot reorder the text around it.
const nodeName = (id) => element("bdi", {}, id);

// Leaves unchanged text alone, so that a selection survives an update.
function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

// A time past 2^53 keeps its digits where the browser gives access to them.
function parseJson(text) {
  return JSON.parse(text, (_, value, context) =>
    typeof value === "number" && !Number.isSafeInteger(value) && /^-?\d+$/.test(context?.source ?? "")
      ? BigInt(context.source)
      : value,
  );
}

const NUMBERS = new Intl.NumberFormat("en-US", { maximumFractionDigits: 1 });
const COMPACT = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 4 });
const number = (value) => (value == null ? "–" : NUMBERS.format(value));
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const percent = (share) => (share > 0 && share < 0.001 ? "under 0.1%" : `${number(100 * share)}%`);

function bytes(count) {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(count, 1)) / 3));
  return `${number(count / 1000 ** power)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

function duration(seconds) {
  const [size, name] = [[86400, "d"], [3600, "h"], [60, "min"]].find(([size]) => seconds >= size) ?? [1, "s"];
  return `${Math.floor(Math.max(seconds, 0) / size)} ${name}`;
}

const clock = {
  unit: "s",
  PER_SECOND: { s: 1, ms: 1e3, us: 1e6, ns: 1e9 },

  // Unix seconds, or null for a number that is no plausible epoch (1990 to 2100).
  epoch(time) {
    if (typeof time === "string") {
      const zoneless = time.includes("T") && !/(Z|[+-]\d\d:?\d\d)$/.test(time);
      return Date.parse(zoneless ? `${time}Z` : time) / 1000;
    }
    // Seconds are also the default, so there the size of the number may tell better.
    const scales = this.unit === "s" ? Object.values(this.PER_SECOND) : [this.PER_SECOND[this.unit]];
    return scales.map((scale) => Number(time) / scale).find((at) => at >= 631152000 && at < 4102444800) ?? null;
  },

  // The positions of times on one axis: all dates, or all numbers.
  axis(times) {
    const epochs = times.map((time) => this.epoch(time));
    const dates = times.length > 0 && !epochs.includes(null);
    return { dates, positions: dates ? epochs : times.map(Number) };
  },

  date: (seconds) => new Date(Math.round(seconds * 1000)).toISOString().replace("T", " ").replace(/(\.000)?Z$/, ""),

  text(time) {
    if (time == null) return "–";
    if (typeof time === "string") return time.replace("T", " ").replace(/(Z|\+00:00)$/, "");
    const seconds = this.epoch(time);
    return seconds === null ? String(time) : this.date(seconds);
  },

  zone(time) {
    const utc = typeof time === "string" ? /(Z|\+00:00)$/.test(time) : this.epoch(time) !== null;
    return utc ? " UTC" : "";
  },
};

// Fills a <dl> with tiles of {label, value, note, tone}, in place.
function showTiles(list, tiles) {
  while (list.children.length > tiles.length) list.lastChild.remove();
  tiles.forEach(({ label, value, note = "", tone = "" }, at) => {
    if (!list.children[at]) {
      list.append(element("div", {}, element("dt", {}), element("dd", {}), element("dd", { className: "muted small" })));
    }
    const parts = list.children[at].children;
    [label, value, note].forEach((text, part) => setText(parts[part], text));
    parts[1].className = `value ${tone}`;
  });
}

// Fills an <ol> with bars of {node, value, hint}. A node keeps its row, so an update cannot swallow a click.
function showRanking(list, entries, whole, pick) {
  const old = new Map([...list.children].map((row) => [row.dataset.node, row]));
  entries.forEach(({ node, value, hint }, at) => {
    const button = () => element("button", { onclick: () => pick(node) }, nodeName(node), element("span", {}));
    const row = old.get(node) ?? element("li", {}, button());
    old.delete(node);
    row.dataset.node = node;
    row.title = hint ? `${node}: ${hint}` : node;
    row.style.setProperty("--share", `${(100 * value) / Math.max(whole, 1)}%`);
    setText(row.firstChild.lastChild, number(value));
    if (list.children[at] !== row) list.insertBefore(row, list.children[at] ?? null);
  });
  old.forEach((row) => row.remove());
}
