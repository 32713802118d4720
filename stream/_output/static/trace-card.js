// Draws a trace in its card. What to draw is decided in spread.js.
"use strict";

const INVITATION = "Search for a node, or pick one from a list, to see whom it could have reached, when, and through whom.";
const LEAST_IN_VIEW = 300; // pixels of the card

const traceCard = {
  // Nothing of the last trace may stand under the next one's heading.
  clear(question, { keepsOrder }) {
    $("spread-title").replaceChildren(...traceTitle(question));
    this.say(question ? "Tracing…" : INVITATION);
    setText($("basis"), "");
    showCaveats($("trace-caveats"));
    for (const id of ["spread-body", "actions"]) $(id)?.toggleAttribute("hidden", true);
    setText($("ask-label"), question?.backward ? "Could this node have reached it?" : "Could it have reached this node?");
    $("ask").hidden = question === null;
    this.showOutdated(false);
    pathBox.clear();
    tree.clear();
    arrivals.clear();
    table.clear({ keepsOrder });
  },

  say(note, tone = "") {
    setText($("spread-note"), note);
    $("spread-note").className = tone;
  },

  // `saved` is what `save` gave for this very trace.
  draw(question, summary, saved) {
    const { backward } = question;
    this.say(describeTrace(question, summary));
    setText($("basis"), describeBasis(summary));
    showCaveats($("trace-caveats"), summary.caveats);
    $("actions")?.toggleAttribute("hidden", false);
    $("make-watch")?.toggleAttribute("hidden", Boolean(backward));
    $("spread-body").hidden = summary.tree.every(({ parent }) => parent === null);
    if ($("spread-body").hidden) return;
    arrivals.show(summary, backward);
    if (saved) {
      tree.restore(saved.tree);
      table.restore(saved.table);
    } else {
      tree.show(summary, backward);
      table.show(summary, backward);
    }
  },

  save: () => ({ tree: tree.save(), table: table.save() }),

  markPath(node, steps = []) {
    tree.mark(steps.map(({ step }) => step), node);
    table.mark(node);
    markRows("#carriers li", [node]);
  },

  showOutdated(isOutdated) {
    $("refresh").hidden = !isOutdated;
    $("spread").classList.toggle("outdated", isOutdated);
  },

  // An answer is out of sight for as long as a form above it asks something else.
  showEdited({ form, asked }) {
    if (form !== $("spread").classList.contains("edited")) this.holdHeight(form);
    $("spread").classList.toggle("edited", form);
    $("spread").classList.toggle("asking", asked);
  },

  // While it is empty, the card keeps the part of its height that is in view. Otherwise the page could scroll.
  holdHeight(isHeld) {
    const { top, height } = $("spread").getBoundingClientRect();
    $("spread").style.minHeight = isHeld ? `${Math.max(Math.min(height, innerHeight - top), 0)}px` : "";
  },

  reveal() {
    const { top } = $("spread").getBoundingClientRect();
    if (top < 0 || top > innerHeight - LEAST_IN_VIEW) $("spread").scrollIntoView();
    pathBox.reveal();
  },
};
