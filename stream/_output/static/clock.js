// Times as text. Whatever is shown can be typed into any form, and then means the same instant.
//
// The service gives a time as ISO 8601 or as a number in the log's unit. It reads a date without a zone in the run's.
"use strict";

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?(?:\.(\d+))?)? ?(Z|UTC|[+-]\d\d:?\d\d)?$/;
const DECIMAL = /^(-?)(\d+)(?:\.(\d+))?(?:[eE]([+-]?\d\d?))?$/;
const UNIT_DIGITS = { s: 0, ms: 3, us: 6, ns: 9 };
const PLAUSIBLE_EPOCHS = [631152000, 4102444800]; // 1990 and 2100
const MOST_DECIMALS = 18; // of the service's clock
const DATE_DECIMALS = 9; // the service reads no more in a date

// A decimal number as a BigInt with `MOST_DECIMALS`, or null for any other text.
function scaled(text) {
  const [, sign, whole, fraction = "", exponent = 0] = DECIMAL.exec(text) ?? [];
  const shift = MOST_DECIMALS + Number(exponent) - fraction.length;
  return whole === undefined || shift < 0 ? null : BigInt(sign + whole + fraction) * 10n ** BigInt(shift);
}

// The instant of an ISO 8601 time, or null. Without a zone it is in UTC, as the service's own times are.
function dateInstant(text) {
  const [, day, minute = "00:00", second = ":00", fraction = "", zone = ""] = ISO_TIME.exec(text) ?? [];
  const date = new Date(`${day}T${minute}${second}Z`);
  if (Number.isNaN(date.getTime()) || !date.toISOString().startsWith(day)) return null; // or 30 February would be in March
  return { seconds: date.getTime() / 1000 - offsetSeconds(zone), fraction: fraction.replace(/0+$/, "") };
}

const clock = {
  unit: "s",
  zone: new Zone("UTC"),
  showsDates: true, // until a time shows that the log has plain numbers
  settings: null,

  // `sample` is any time of the run, or null. Returns whether times now look different.
  set({ unit, timezone }, sample) {
    this.unit = unit;
    this.showsDates = sample == null || this.instant(sample) !== null;
    const settings = `${unit} ${timezone} ${this.showsDates}`;
    if (settings === this.settings) return false;
    this.settings = settings;
    this.zone = new Zone(timezone ?? "UTC");
    for (const label of document.querySelectorAll(".zone")) setText(label, this.zoneLabel());
    for (const label of document.querySelectorAll(".zone-words")) setText(label, this.zoneWords());
    setText($("zone"), this.showsDates ? `Times are in ${this.zone.name}` : "Times are the log's own numbers");
    return true;
  },

  zoneLabel() {
    return this.showsDates ? ` (${this.zone.name})` : "";
  },

  zoneWords() {
    return this.showsDates ? `times in ${this.zone.name}` : "";
  },

  // Whole Unix `seconds` and the digits of their `fraction`; null for a number that is no plausible epoch.
  instant(time) {
    const ticks = scaled(String(time));
    if (ticks === null) return dateInstant(String(time));
    if (!Object.hasOwn(UNIT_DIGITS, this.unit)) return null;
    const digits = MOST_DECIMALS + UNIT_DIGITS[this.unit];
    const second = 10n ** BigInt(digits);
    const seconds = Number(ticks / second);
    if (seconds < PLAUSIBLE_EPOCHS[0] || seconds >= PLAUSIBLE_EPOCHS[1]) return null;
    return { seconds, fraction: String(ticks % second).padStart(digits, "0").replace(/0+$/, "") };
  },

  // Compares two of the service's times exactly.
  isBefore(one, other) {
    const exact = (time) => {
      const instant = this.instant(time);
      if (instant === null) return scaled(String(time));
      return scaled(String(instant.seconds)) + BigInt(instant.fraction.padEnd(MOST_DECIMALS, "0").slice(0, MOST_DECIMALS));
    };
    return exact(one) < exact(other);
  },

  // The positions of times on one axis: all dates, in Unix seconds, or all numbers.
  axis(times) {
    const instants = times.map((time) => this.instant(time));
    const dates = times.length > 0 && !instants.includes(null);
    return { dates, positions: dates ? instants.map(({ seconds, fraction }) => seconds + Number(`0.${fraction}`)) : times.map(Number) };
  },

  text(time) {
    if (time == null) return "–";
    const instant = this.instant(time);
    return instant && instant.fraction.length <= DATE_DECIMALS ? this.zone.text(instant.seconds, instant.fraction) : String(time);
  },

  // For a sentence, in which a bare number could be taken for a count or an id.
  phrase(time) {
    return this.phraseOf(this.text(time));
  },

  phraseOf: (text) => (DECIMAL.test(text) ? `time ${text}` : text),

  // A time that a user gave, as it is shown. What the page cannot read is left for the service to read or refuse.
  given(typed) {
    const text = String(typed ?? "").trim().replace(/^time /, "").replace(/ \(.*\)$/, (label) => (label === this.zoneLabel() ? "" : label));
    const isExact = DECIMAL.test(text) || ISO_TIME.exec(text)?.[5];
    return isExact ? this.text(text) : text.replace(/^(\d{4}-\d\d-\d\d)T/, "$1 ");
  },
};
