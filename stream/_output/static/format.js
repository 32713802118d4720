// Numbers as text, rounded as the commands round them.
"use strict";

const withDecimals = (least, most) =>
  new Intl.NumberFormat("en-US", { minimumFractionDigits: least, maximumFractionDigits: most, roundingMode: "halfEven" });
const [WHOLE, AT_MOST_TENTHS, TENTHS] = [withDecimals(0, 0), withDecimals(0, 1), withDecimals(1, 1)];
const COMPACT = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 4 });

// Python rounds the float's exact value, and Intl its shortest spelling. So Intl is given all the digits.
const rounded = (format, value) => (value == null ? "–" : format.format(Number(value).toFixed(60)));
const number = (value) => rounded(AT_MOST_TENTHS, value);
const tenths = (value) => rounded(TENTHS, value);
const percent = (share) => (share > 0 && share <= 0.005 ? "under 1%" : `${rounded(WHOLE, 100 * share)}%`);
const counted = (count, noun, plural = `${noun}s`) => `${number(count)} ${count === 1 ? noun : plural}`;

function bytes(count) {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(count, 1)) / 3));
  return `${number(count / 1000 ** power)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

function duration(seconds) {
  const [size, name] = [[86400, "d"], [3600, "h"], [60, "min"]].find(([size]) => seconds >= size) ?? [1, "s"];
  return `${Math.floor(Math.max(seconds, 0) / size)} ${name}`;
}
