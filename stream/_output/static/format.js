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

// "a, b and 3 more", as children for an element.
function nodeNames(ids, most = 3) {
  const named = ids.slice(0, most).flatMap((id) => [", ", nodeName(id)]).slice(1);
  return ids.length > most ? [...named, ` and ${number(ids.length - most)} more`] : named;
}

// Leaves unchanged text alone, so that a selection survives an update.
function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

// A time with more digits than a float holds keeps them, where the browser gives access to them.
function parseJson(text) {
  return JSON.parse(text, (_, value, context) => {
    const digits = typeof value === "number" ? context?.source : undefined;
    if (digits === undefined || Number.isSafeInteger(value) && !digits.includes(".")) return value;
    if (/^-?\d+$/.test(digits)) return BigInt(digits);
    const isRounded = digits.length > 16 && digits !== String(value);
    return isRounded ? { valueOf: () => value, toString: () => digits } : value;
  });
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

  // A time that a user gave. Unlike the service's, it may be a number in text.
  given(text) {
    return this.text(Number.isNaN(Number(text)) || this.epoch(Number(text)) === null ? text : Number(text));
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
