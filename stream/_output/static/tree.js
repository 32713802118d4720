// A spread as a tree along a time axis. It begins with the main steps, and a branch unfolds on request.
// A step is {step, parent, node, time, first, downstream}.
"use strict";

const BRANCH_STEPS = 12;
const SEED_ROOM = 0.04; // of the axis. A seed has no time, and is drawn before all else.
const TICK_PIXELS = 95;
const CHAIN_PIXELS = 12; // a step at its parent's very time is set apart, or a chain would look like a fan
const CHAIN_OVERHANG = 48; // pixels by which such steps may pass the end of the axis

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
    $("tree-box").scrollTop = 0;
    this.add(steps);
    for (const { parent } of steps) if (parent !== null) this.steps.get(parent).listed++;
  },

  save() {
    const steps = [...this.steps.values()].map((step) => ({ ...step }));
    return { steps, backward: this.backward, total: this.total, scrolled: $("tree-box").scrollTop };
  },

  restore({ steps, backward, total, scrolled }) {
    Object.assign(this, { steps: new Map(steps.map((step) => [step.step, step])), backward, total });
    this.draw();
    $("tree-box").scrollTop = scrolled;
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
    $("tree-box").classList.toggle("backward", this.backward);
    const { paddingLeft, paddingRight } = getComputedStyle($("tree"));
    const width = Math.max($("tree").clientWidth - parseFloat(paddingLeft) - parseFloat(paddingRight), 100);
    const most = Math.max(2, Math.floor(width / TICK_PIXELS));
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
    ordered.forEach((step) => this.placeRow(step, width));
    arrange($("tree"), ordered.map(({ row }) => row));
    const shown = ordered.filter(({ first }) => first).length;
    setText($("tree-note"), shown < this.total ? `${number(shown)} of ${counted(this.total, "node")}, the main branches first` : "");
    setText($("legend-first"), `${this.backward ? "had to hold it before then" : "earliest arrival"}${clock.zoneLabel()}`);
    for (const kind of ["later", "chained"]) $(`legend-${kind}`).hidden = !$("tree").querySelector(`.${kind}`);
    $("legend-fold").hidden = shown === this.total;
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

  // A step's parent has been placed before it.
  placeRow(step, width) {
    const { row, node, parent, time, place = 0, line, downstream, following } = step;
    const before = this.steps.get(parent);
    const isChained = before?.parent != null && String(before.time) === String(time);
    const least = (before?.drawnAt ?? 0) + (isChained ? CHAIN_PIXELS / width : 0);
    step.drawnAt = Math.max(place, Math.min(least, 1 + CHAIN_OVERHANG / width));
    row.classList.toggle("chained", isChained);
    row.style.setProperty("--at", `${100 * step.drawnAt}%`);
    row.style.setProperty("--before", `${100 * (before?.drawnAt ?? 0)}%`);
    row.style.setProperty("--rise", line - (before?.line ?? line));
    const folded = following.reduce((rest, next) => rest - next.downstream - next.first, downstream);
    const fold = row.querySelector(".fold");
    fold.hidden = folded === 0;
    fold.title = `${counted(folded, "more node")} through ${node}`;
    fold.ariaLabel = fold.title;
    setText(fold, `+${number(folded)}`);
  },
};
