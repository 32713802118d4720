// uPlot charts that follow their box's width and the colour scheme.
"use strict";

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
const WHOLE_STEPS = Array.from({ length: 13 }, (_, power) => [1, 2, 5].map((digit) => digit * 10 ** power)).flat();

// For each least tick spacing in seconds: the label, then a second line for a new year, month, day, hour, minute.
const DATE_TICKS = [
  [365 * 86400, "{YYYY}", null, null, null, null, null, null, 1],
  [28 * 86400, "{MMM}", "\n{YYYY}", null, null, null, null, null, 1],
  [86400, "{D} {MMM}", "\n{YYYY}", null, null, null, null, null, 1],
  [60, "{HH}:{mm}", "\n{D} {MMM} {YYYY}", null, "\n{D} {MMM}", null, null, null, 1],
  [1, "{HH}:{mm}:{ss}", "\n{D} {MMM} {YYYY}", null, "\n{D} {MMM}", null, null, null, 1],
  [0.001, ":{ss}.{fff}", "\n{D} {MMM} {HH}:{mm}", null, "\n{D} {MMM} {HH}:{mm}", null, "\n{HH}:{mm}", null, 1],
];

class Chart {
  // `measure` labels the upright axis.
  constructor(box, height, measure) {
    Object.assign(this, { box, height, measure, plot: null, shape: null, zoomed: false });
    new ResizeObserver(() => box.clientWidth && this.plot?.setSize(this.size())).observe(box);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.plot?.redraw(false));
  }

  size() {
    return { width: this.box.clientWidth || 300, height: this.height };
  }

  say(message) {
    this.box.dataset.empty = message;
  }

  // `series` are {label, colour, values} and any of uPlot's own settings. `x` is {label, title, positions, text, ...}.
  draw(x, series) {
    this.say("");
    this.x = x;
    const data = [x.positions, ...series.map(({ values }) => values)];
    const shape = JSON.stringify([x.dates, x.title, series.map(({ label }) => label)]);
    if (shape !== this.shape) {
      this.plot?.destroy();
      Object.assign(this, { shape, zoomed: false });
      this.plot = new uPlot(this.options(x, series), data, this.box);
      this.plot.over.addEventListener("dblclick", () => (this.zoomed = false));
    } else {
      this.plot.setData(data, !this.zoomed);
      if (this.zoomed) this.plot.redraw();
    }
  }

  overTime(times, series) {
    const { dates, positions } = clock.axis(times);
    const title = `time${dates ? clock.zoneLabel() : ""}`;
    this.draw({ label: "time", title, dates, positions, text: (at) => clock.text(times[at]) }, series);
  }

  options(x, series) {
    const line = { stroke: () => colour("line"), width: 1 };
    const font = "11px system-ui, sans-serif";
    const axis = { stroke: () => colour("muted"), font, labelFont: font, labelSize: 14, grid: line, ticks: { ...line, size: 4 } };
    const compact = (_, ticks) => ticks.map((tick) => COMPACT.format(tick));
    const across = x.bars ? { values: compact, incrs: WHOLE_STEPS } : { space: 75, ...(x.dates && { values: DATE_TICKS }) };
    // Away from the pointer, a legend shows the latest values.
    const index = (plot, at) => at ?? (x.bars ? null : plot.data[0].length - 1);
    const legend = (text) => (plot, _, which, at) => (index(plot, at) === null ? "–" : text(index(plot, at), plot.data[which]));
    const room = (value) => Math.max(1, Math.abs(value) * 1e-12);
    // Left to itself, uPlot spreads a single date over years.
    const around = (value) => [value - room(value), value + room(value)];
    const range = (plot, low, high) => this.x.range ?? (plot.data[0].length > 1 && low < high ? [low, high] : around(low));
    return {
      ...this.size(),
      padding: [8, 18, 0, 0],
      tzDate: (seconds) => uPlot.tzDate(new Date((seconds + clock.zone.offsetAt(seconds)) * 1000), "Etc/UTC"),
      cursor: { y: false, drag: { x: !x.bars } },
      hooks: { setSelect: [(plot) => (this.zoomed ||= plot.select.width > 0)] },
      scales: { x: { time: Boolean(x.dates), range }, y: { range: (_, low, high) => [0, Math.max(high ?? 0, 1) * 1.06] } },
      axes: [
        { ...axis, ...across, label: x.title, size: x.dates ? 42 : 22, grid: { show: false } },
        { ...axis, values: compact, incrs: WHOLE_STEPS, label: this.measure, size: 42 },
      ],
      series: [
        { label: x.label, value: legend((at) => this.x.text(at)) },
        ...series.map(({ colour: name, values, filled, ...rest }) => ({
          stroke: () => colour(name),
          fill: filled ? () => colour("tint") : undefined,
          width: 2,
          points: { show: (plot) => !x.bars && plot.data[0].length < 12, fill: () => colour(name) },
          value: legend((at, column) => number(column[at])),
          ...rest,
        })),
      ],
    };
  }
}
