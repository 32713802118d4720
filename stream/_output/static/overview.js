// The views of a snapshot and of the timeline.
"use strict";

const WATCH_LINES = 5;
const WATCH_ROWS = 200;
const NO_SIZES = "Not available: each node's reach needs history that is no longer kept.";
const timelineChart = new Chart($("timeline"), 215, "reach");
const distributionChart = new Chart($("distribution"), 195, "nodes");

// In a log of stays, a snapshot counts the meetings, and a trace the stays.
const run = { hasMeetings: false };

function showAbout({ rule, window, every }) {
  run.hasMeetings = rule.includes("a meeting ");
  const parts = [rule, window ? `window ${window}` : "no window", every && `a snapshot every ${every}`];
  setText($("about"), parts.filter(Boolean).join(" · "));
}

// How far the figures can be trusted: a sign for each, a word for the lists, and a sentence.
function trust({ estimate }) {
  if (!estimate) return { sign: "", of: "", word: "reach", sentence: "" };
  if ("relative_standard_error" in estimate) {
    const sentence = `Reach figures are HyperLogLog estimates, with a standard error of ${tenths(100 * estimate.relative_standard_error)}%.`;
    return { sign: "≈ ", of: "", word: "estimated reach", sentence };
  }
  if ("sample" in estimate) {
    const sentence =
      `Reach figures are of a sample of ${counted(estimate.sample, "node")}. ` +
      `The mean of all is ${tenths(estimate.mean_low)} to ${tenths(estimate.mean_high)}, with 95% confidence.`;
    return { sign: "≈ ", of: " in the sample", word: "reach, in the sample", sentence };
  }
  const sentence = "Reach figures are upper bounds, from hashed matrices. The true ones may be far lower.";
  return { sign: "≤ ", of: "", word: "upper bounds", sentence };
}

function showSnapshot(snapshot) {
  $("empty").hidden = snapshot.time != null;
  $("views").hidden = snapshot.time == null;
  setText($("as-of"), snapshot.time == null ? "" : `as of ${clock.phrase(snapshot.time)}`);
  if (snapshot.time == null) return;
  showFigures(snapshot);
  showDistribution(snapshot);
  showLists(snapshot);
}

function showFigures(snapshot) {
  const { events, nodes, mean, max, quantiles } = snapshot;
  const { sign, of, sentence } = trust(snapshot);
  const reach = (label, value, mark = sign, format = number) => ({
    label,
    value: value == null ? "–" : mark + format(value),
    note: value == null ? "not available" : `${percent(value / Math.max(nodes, 1))} of nodes`,
  });
  showTiles($("figures"), [
    { label: run.hasMeetings ? "Meetings" : "Events", value: number(events), note: `${number(events / Math.max(nodes, 1))} per node` },
    { label: "Nodes", value: number(nodes), note: "with an event" },
    reach("Mean reach", mean, sign, tenths),
    reach("Median reach", quantiles?.p50),
    reach("90th percentile", quantiles?.p90),
    reach(`Largest reach${of}`, max, of ? "" : sign),
  ]);
  setText($("trust"), sentence);
  $("trust").hidden = !sentence;
}

function describeQuantiles({ p10, p50, p90, p99 }) {
  const others = `half at most ${number(p50)}, 90% at most ${number(p90)}, and 99% at most ${number(p99)}`;
  return `10% of the nodes reach at most ${number(p10)}, ${others}.`;
}

function showDistribution({ histogram: bins, quantiles }) {
  setText($("quantiles"), bins?.length ? describeQuantiles(quantiles) : "");
  if (!bins?.length) return distributionChart.say(bins ? "No nodes in this window." : NO_SIZES);
  const x = {
    label: "reach",
    title: "reach",
    bars: true,
    positions: bins.map(({ from, to }) => (from + to - 1) / 2),
    range: [bins[0].from - 0.5, bins.at(-1).to - 0.5],
    text: (at) => [...new Set([bins[at]?.from, bins[at]?.to - 1])].map(number).join(" to "),
  };
  const bars = { paths: uPlot.paths.bars({ size: [0.88, Infinity] }), width: 1, fill: () => `${colour("accent")}aa` };
  distributionChart.draw(x, [{ label: "nodes", colour: "accent", values: bins.map(({ nodes }) => nodes), ...bars }]);
}

function showLists(snapshot) {
  const top = snapshot.top ?? [];
  const watch = [...(snapshot.watch ?? [])].sort((one, other) => other.reach - one.reach);
  const listed = watch.slice(0, WATCH_ROWS);
  const whole = Math.max(snapshot.max ?? 0, watch[0]?.reach ?? 0);
  for (const [id, entries] of [["top", top], ["watch", listed]]) {
    showRanking($(id), entries.map(({ node, reach }) => ({ node, value: reach })), whole, (node) => spread.open({ question: { nodes: [node] } }));
  }
  $("top").dataset.empty = snapshot.top ? "No nodes in this window." : NO_SIZES;
  setText($("top-note"), trust(snapshot).word);
  const cut = watch.length > listed.length ? `The ${WATCH_ROWS} furthest of ${number(watch.length)}.` : "";
  setText($("watch-note"), cut);
  $("watch-card").hidden = !watch.length;
  spread.markSeeds();
}

// The timeline's points, and then the snapshot if it is later than they are.
function showTimeline(timeline, snapshot) {
  if (snapshot?.time == null) return;
  const { time, mean, max, quantiles, watch = [] } = snapshot;
  const latest = { time, mean, max, ...quantiles, watch: Object.fromEntries(watch.map(({ node, reach }) => [node, reach])) };
  const points = [...timeline.filter((point) => point.time != null), latest];
  const { positions } = clock.axis(points.map((point) => point.time));
  if (positions.at(-1) < positions.at(-2)) points.pop();
  const shown = points.filter((_, at) => at === points.length - 1 || positions[at] < positions[at + 1]);
  const line = (label, colour, read, more) => ({ label, colour, values: shown.map((point) => read(point) ?? null), ...more });
  const watched = (node) => (point) => (Object.hasOwn(point.watch ?? {}, node) ? point.watch[node] : null);
  const series = [
    line("largest", "max", (point) => point.max),
    line("90th percentile", "p90", (point) => point.p90, { width: 1.5 }),
    line("mean", "accent", (point) => point.mean, { filled: true }),
    line("median", "p50", (point) => point.p50, { width: 1.5 }),
    ...watch.slice(0, WATCH_LINES).map(({ node }, at) => line(`node ${node}`, `watch${at}`, watched(node), { dash: [6, 4] })),
  ];
  timelineChart.overTime(shown.map((point) => point.time), series.filter(({ values }) => values.some((value) => value !== null)));
}
