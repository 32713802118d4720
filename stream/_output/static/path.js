// The box that shows one path, with the time of each step.
"use strict";

// A change above a part that is in use must not move it, or a second click would hit another node.
function keepingPlace(part, change) {
  const isInUse = part.matches(":hover, :focus-within");
  const before = part.getBoundingClientRect().top;
  change();
  if (isInUse) scrollBy(0, part.getBoundingClientRect().top - before);
}

const pathBox = {
  // `follow` is what its button does, if there is anything to do.
  show({ title, steps = [], note = "", follow = null, isAlert = false }, leastHeight = 0) {
    keepingPlace($("spread-body"), () => {
      $("path-title").replaceChildren(...title);
      $("path").replaceChildren(...steps);
      setText($("path-note"), note);
      $("follow").onclick = follow;
      $("follow").hidden = follow === null;
      $("path-box").classList.toggle("alert", isAlert);
      $("path-box").style.minHeight = `${leastHeight}px`;
      $("path-box").hidden = title.length === 0;
    });
  },

  // The box keeps its height meanwhile.
  wait(title) {
    this.show({ title }, $("path-box").offsetHeight);
  },

  clear() {
    this.show({ title: [] });
  },

  step(node, time, { word = "", place = "" } = {}) {
    const when = time == null ? "" : `${word}${clock.text(time)}`;
    const where = place ? [" in ", element("span", { dir: "auto" }, place)] : [];
    return element("li", {}, element("div", {}, nodeName(node), element("small", { title: String(time ?? "") }, when, ...where)));
  },

  // Of a very long path, `rows` are its two ends, with `skipped` steps between them.
  showPath(node, { rows, skipped = 0 }, backward, follow) {
    const word = backward ? "before " : "";
    const steps = rows.map((row) => this.step(row.node, row.arrival ?? row.deadline, { word, place: row.place }));
    if (skipped) steps.splice(rows.length / 2, 0, element("li", { className: "muted" }, counted(skipped, "more step")));
    const hops = counted(rows.length + skipped - 1, "hop");
    const title =
      rows.length === 1 ? [nodeName(node), " is where this trace begins"]
      : backward ? [nodeName(node), " could have reached ", nodeName(rows.at(-1).node), ` in ${hops}`]
      : [nodeName(rows[0].node), " could have reached ", nodeName(node), ` in ${hops}`];
    this.show({ title, steps, follow });
  },

  showNoPath(node, { isKnown }, backward, isComplete) {
    const title = backward ? ["No: ", nodeName(node), " could not have reached it"] : ["No: it could not have reached ", nodeName(node)];
    const evicted = isComplete ? "" : " Older history was evicted, and may have held a path.";
    const why = isKnown ? "This trace has no time-respecting path between them." : "The search knows no node with this id. Check it: an id is text as written.";
    this.show({ title, note: why + evicted });
  },

  showAlert(alert, follow) {
    const steps = alert.path.map((node, at) => this.step(node, alert.times[at], { word: at ? "" : "since " }));
    this.show({ title: ["Alert: ", ...alertSentence(alert)], steps, follow, isAlert: true });
  },
};

function alertSentence({ watch, kind, node }) {
  return [nodeName(watch), kind === "limit" ? " passed its limit at " : " could have reached ", nodeName(node)];
}
