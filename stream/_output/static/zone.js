// The run's time zone. The browser's own zone is never used.
"use strict";

const DAY = 86400;

// The seconds of an offset such as "+02:00", "-0330" or "GMT+00:53:28". Any other text has none.
function offsetSeconds(text) {
  const [, sign, hours = 0, minutes = 0, seconds = 0] = /([+-])(\d\d):?(\d\d)?:?(\d\d)?$/.exec(text) ?? [];
  return (sign === "-" ? -1 : 1) * (3600 * hours + 60 * minutes + Number(seconds));
}

function offsetText(seconds) {
  return (seconds < 0 ? "-" : "+") + new Date(1000 * Math.abs(seconds)).toISOString().slice(11, 16);
}

class Zone {
  // `name` is one such as Europe/Berlin, or an offset.
  constructor(name) {
    const isOffset = /^[+-]/.test(name);
    this.name = isOffset ? `UTC${name}` : name;
    this.fixed = isOffset || name === "UTC" ? offsetSeconds(name) : null;
    try {
      if (this.fixed === null) this.format = new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" });
    } catch {
      this.format = null; // the zone is newer than this browser
    }
  }

  // The offset at a Unix time, or null if this browser does not know the zone.
  offsetAt(seconds) {
    return this.format ? offsetSeconds(this.format.format(1000 * seconds)) : this.fixed;
  }

  // Whether the clocks show the same at another time, as in the hour that repeats when summer time ends.
  isRepeated(seconds) {
    const offset = this.offsetAt(seconds);
    const others = [this.offsetAt(seconds - DAY), this.offsetAt(seconds + DAY)].filter((other) => other !== offset);
    return others.some((other) => this.offsetAt(seconds + offset - other) === other);
  }

  // The date and the time of day, with whatever else the service needs to read them as this very instant.
  text(seconds, fraction = "") {
    const offset = this.offsetAt(seconds);
    const isLocal = offset !== null && offset % 60 === 0; // offsets of the 19th century have seconds
    const shown = new Date(1000 * (seconds + (isLocal ? offset : 0))).toISOString().replace("T", " ").slice(0, -5);
    const suffix = !isLocal ? " UTC" : this.isRepeated(seconds) ? ` ${offsetText(offset)}` : "";
    return `${shown}${fraction && `.${fraction}`}${suffix}`;
  }
}
