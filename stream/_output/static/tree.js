// A spread as a tree along a time axis. It begins with the main steps, and a branch unfolds on request.
// A step is {step, parent, node, time, first, downstream}.
"use strict";

const BRANCH_STEPS = 12;
const SEED_ROOM = 0.04; // of the axis. A seed has no time, and is drawn before all else.
const TICK_PIXELS = 95;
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
  return { shares, ticks: ends.map((at) => ({ share: shares[at], label: clock.text(times[at]).split(" ").reverse().join("\n") })) };
}

const extremes = (values) => [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];

function roundTicks({ dates, positions }, most) {
  const [low, high] = extremes(positions);
  const least = (high - low) / most;
  if (!(least > Math.abs(high) * 1e-12)) return [];
  const round = (size) => [1, 2, 5, 10].map((digit) => digit * 10 ** Math.floor(Math.log10(size))).find((step) => step >= size);
  const step = dates ? (DATE_STEPS.find((seconds) => seconds >= least) ?? 86400 * Math.ceil(round(least / 86400))) : round(least);
  const label = (at) => {
    if (!dates) return String(Number(at.toPrecision(15)));
    const [day, time] = clock.date(at).split(" ");
    return step >= 86400 ? day : `${time.slice(0, step >= 60 ? 5 : 8)}\n${day}`;
  };
  const ticks = [];
  for (let count = Math.ceil(low / step); count * step <= high; count++) {
    ticks.push({ share: (count * step - low) / (high - low), label: label(count * step) });
  }
  return ticks;
}

const tree = {
  steps: new Map(),
  backward: false,

  // `pick(node)` follows a click. `branch(step, offset, limit)`, if there is one, gives the steps that follow a step.
  start({ pick, branch }) {
    Object.assign(this, { pick, branch });
    useArrowKeys($("tree"));
    new ResizeObserver(() => requestAnimationFrame(() => this.draw())).observe($("tree-axis"));
  },

  clear() {
    this.steps = new Map();
    $("tree").replaceChildren();
  },

  show({ tree: steps, total }, backward) {
    this.clear();
    this.backward = Boolean(backward);
    this.total = total;
    $("tree-box").classList.toggle("backward", this.backward);
    $("tree-box").scrollTop = 0;
    this.add(steps);
    for (const { parent } of steps) if (parent !== null) this.steps.get(parent).listed++;
  },

  // `listed` counts the steps that follow one and have come in the service's order. A path can bring others.
  add(steps) {
    for (const step of steps) {
      if (!this.steps.has(step.step)) this.steps.set(step.step, { ...step, listed: 0, row: this.makeRow(step) });
    }
    this.draw();
  },

  // Marks the steps of a path, by their numbers.
  mark(path, node) {
    for (const step of this.steps.values()) {
      const isOnPath = path.includes(step.step);
      const isPicked = isOnPath && step.node === node && step.first;
      step.row.classList.toggle("on-path", isOnPath);
      step.row.querySelector(".node").setAttribute("aria-current", isPicked);
      if (isPicked) this.reveal(step.row);
    }
  },

  // Scrolls the tree, but not the page.
  reveal(row) {
    const box = $("tree-box");
    const below = row.getBoundingClientRect().bottom - box.getBoundingClientRect().top;
    if (below > box.clientHeight || below < $("tree-axis").offsetHeight + row.offsetHeight) box.scrollTop += below - box.clientHeight / 2;
  },

  async unfold(number) {
    const { steps } = this;
    const step = steps.get(number);
    const offset = step.listed;
    const following = await this.branch(number, offset, BRANCH_STEPS);
    if (!following || steps !== this.steps) return;
    const hadFocus = step.row.contains(document.activeElement);
    step.listed = offset + following.length;
    this.add(following);
    if (hadFocus && step.row.querySelector(".fold").hidden) step.row.querySelector(".node").focus();
  },

  makeRow({ step, parent, node, time, first }) {
    const when = parent === null ? "a seed" : `${this.backward ? "before " : ""}${clock.text(time)}`;
    const title = `${node}: ${when}${first ? "" : ", not its best time, but one that this branch needs"}`;
    const name = element("button", { className: "node", title, ariaLabel: title, onclick: () => this.pick(node) }, nodeName(node));
    const fold = element("button", { className: "fold", disabled: !this.branch, onclick: () => this.unfold(step) });
    const edge = element("span", { className: "edge", hidden: parent === null });
    return element("li", { className: parent === null ? "seed" : first ? "" : "later" }, edge, element("div", { className: "step" }, name, fold));
  },

  draw() {
    const timed = [...this.steps.values()].filter(({ parent }) => parent !== null);
    if (!timed.length) return;
    const most = Math.max(2, Math.floor(($("tree").firstChild?.clientWidth || 400) / TICK_PIXELS));
    const { shares, ticks } = timeScale(timed.map(({ time }) => time), most);
    const place = (share) => SEED_ROOM + (1 - SEED_ROOM) * (this.backward ? 1 - share : share);
    timed.forEach((step, at) => (step.place = place(shares[at])));
    $("tree-axis").replaceChildren(...ticks.map(({ share, label }) => {
      const tick = element("div", {}, element("span", {}, label));
      tick.style.setProperty("--at", `${100 * place(share)}%`);
      return tick;
    }));

    const ordered = this.depthFirst();
    ordered.forEach((step, line) => (step.line = line));
    ordered.forEach((step) => this.placeRow(step));
    arrange($("tree"), ordered.map(({ row }) => row));
    const shown = ordered.filter(({ first }) => first).length;
    const part = `${number(shown)} of ${counted(this.total, "node")}, the main branches first`;
    setText($("tree-note"), shown < this.total ? part : `each node at its ${this.backward ? "deadline" : "earliest arrival"}`);
  },

  depthFirst() {
    const all = [...this.steps.values()];
    all.forEach((step) => (step.following = []));
    all.forEach((step) => this.steps.get(step.parent)?.following.push(step));
    const waiting = all.filter(({ parent }) => parent === null).reverse();
    const ordered = [];
    while (waiting.length) {
      const step = waiting.pop();
      ordered.push(step);
      waiting.push(...step.following.sort((one, other) => other.place - one.place || other.step - one.step));
    }
    return ordered;
  },

  placeRow({ row, node, parent, place = 0, line, downstream, following }) {
    const before = this.steps.get(parent);
    row.style.setProperty("--at", `${100 * place}%`);
    row.style.setProperty("--before", `${100 * (before?.place ?? 0)}%`);
    row.style.setProperty("--rise", line - (before?.line ?? line));
    const folded = following.reduce((rest, next) => rest - next.downstream - next.first, downstream);
    const fold = row.querySelector(".fold");
    fold.hidden = folded === 0;
    fold.title = `${counted(folded, "more node")} through ${node}`;
    fold.ariaLabel = fold.title;
    setText(fold, `+${number(folded)}`);
  },
};
