// The time axis of a tree.
"use strict";

const DATE_STEPS = [1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 10800, 21600, 43200];

// Where times lie on an axis from 0 to 1, and at most `most` ticks of {share, label} for it.
function timeScale(times, most) {
  const axis = clock.axis(times);
  // Nanoseconds that lie close together differ only as whole numbers.
  const isExact = times.every((time) => typeof time === "bigint");
  const offsets = isExact ? times.map((time) => Number(time - times[0])) : axis.positions;
  const [first, last] = extremes(offsets);
  const shares = offsets.map((offset) => (last > first ? (offset - first) / (last - first) : 0.5));
  const ticks = roundTicks(axis, most);
  if (ticks.length > 1) return { shares, ticks };
  const ends = [...new Set([offsets.indexOf(first), offsets.indexOf(last)])];
  return { shares, ticks: ends.map((at) => ({ share: shares[at], label: clock.text(times[at]).replace(/^(\S+) (.*)/, "$2\n$1") })) };
}

const extremes = (values) => [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];

function roundTicks({ dates, positions }, most) {
  const [low, high] = extremes(positions);
  const least = (high - low) / most;
  if (!(least > Math.abs(high) * 1e-12)) return [];
  const round = (size) => [1, 2, 5, 10].map((digit) => digit * 10 ** Math.floor(Math.log10(size))).find((step) => step >= size);
  const step = dates ? (DATE_STEPS.find((seconds) => seconds >= least) ?? DAY * Math.ceil(round(least / DAY))) : round(least);
  const label = (at) => {
    if (!dates) return String(Number(at.toPrecision(15)));
    const [day, time] = clock.zone.text(at).split(" ");
    return step >= DAY ? day : `${time.slice(0, step >= 60 ? 5 : 8)}\n${day}`;
  };
  const offsetAt = (at) => (dates ? (clock.zone.offsetAt(at) ?? 0) : 0); // ticks are round in the run's zone
  const ticks = [];
  for (let count = Math.ceil((low + offsetAt(low)) / step); count * step - offsetAt(low) <= high; count++) {
    const near = count * step - offsetAt(low);
    const at = step >= DAY ? count * step - offsetAt(near) : near;
    ticks.push({ share: (at - low) / (high - low), label: label(at) });
  }
  return ticks;
}
