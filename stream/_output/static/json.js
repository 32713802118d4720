// JSON in which a time keeps all its digits, also where a float would round them.
"use strict";

// A number with a fraction that no float holds. A whole number of that length becomes a BigInt.
class LongDecimal {
  constructor(digits) {
    this.digits = digits;
  }

  valueOf() {
    return Number(this.digits);
  }

  toString() {
    return this.digits;
  }
}

const STRING_OR_LONG_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.]{15,}(?:[eE][+-]?\d+)?/g;

// Not every browser shows a reviver a number's digits, so long numbers are wrapped as text first.
function parseJson(text) {
  const wrapped = text.replace(STRING_OR_LONG_NUMBER, (token) => (token[0] === '"' ? token : `{"#digits":"${token}"}`));
  return JSON.parse(wrapped, (_, value) => (typeof value?.["#digits"] === "string" ? exactNumber(value["#digits"]) : value));
}

function exactNumber(digits) {
  const value = Number(digits);
  if (/^-?\d+$/.test(digits)) return Number.isSafeInteger(value) ? value : BigInt(digits);
  return String(value) === digits ? value : new LongDecimal(digits);
}

// The inverse of `parseJson`. Keys without a value are left out.
function toJson(value) {
  if (typeof value === "bigint" || value instanceof LongDecimal) return String(value);
  if (Array.isArray(value)) return `[${value.map(toJson)}]`;
  if (value === null || typeof value !== "object") return JSON.stringify(value ?? null);
  const given = Object.entries(value).filter(([, inner]) => inner !== undefined);
  return `{${given.map(([key, inner]) => `${JSON.stringify(key)}:${toJson(inner)}`)}}`;
}
