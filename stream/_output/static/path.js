// The box that shows one path with the time of each step, or says why there is none.
"use strict";

// A change above a part that is in use must not move it, or a second click would hit another node.
function keepingPlace(part, change) {
  const isInUse = part.matches(":hover, :focus-within");
  const before = part.getBoundingClientRect().top;
  change();
  if (isInUse) scrollBy(0, part.getBoundingClientRect().top - before);
}

const pathBox = {
  // `follow` is what its button does, if there is anything to do. `kind` is the box's class.
  show({ title, steps = [], note = "", caveats = [], follow = null, kind = "" }, leastHeight = 0) {
    keepingPlace($("spread-body"), () => {
      $("path-title").replaceChildren(...title);
      setText($("path-zone"), steps.length ? clock.zoneWords() : "");
      $("path").replaceChildren(...steps);
      setText($("path-note"), note);
      showCaveats($("path-caveats"), caveats);
      $("follow").onclick = follow;
      $("follow").hidden = follow === null;
      $("path-box").className = kind;
      $("path-box").style.minHeight = `${leastHeight}px`;
      $("path-box").hidden = title.length === 0;
    });
  },

  // The box keeps its height meanwhile.
  wait(title) {
    this.show({ title }, $("path-box").offsetHeight);
  },

  reveal() {
    $("path-box").scrollIntoView({ block: "nearest" });
  },

  clear() {
    this.show({ title: [] });
  },

  // `event` are further words, on the event between this node and its neighbour.
  step(node, time, word, event = []) {
    const when = element("small", { title: String(time ?? "") }, time == null ? "" : `${word}${clock.text(time)}`);
    const more = event.length ? [element("span", { className: "event" }, ...event)] : [];
    return element("li", {}, element("div", {}, nodeName(node), when, ...more));
  },

  rowStep(row, backward) {
    const { node, via, place, event_time: start } = row;
    const when = describeEvent(row) || (place ? `at ${clock.text(start)}` : "");
    const text = (id) => element("span", { dir: "auto" }, id);
    const event = place ? ["met ", text(via), " in ", text(place), ` ${when}`] : when ? ["event with ", text(via), ` ${when}`] : [];
    return this.step(node, row.arrival ?? row.deadline, backward ? "before " : "", event);
  },

  // Of a very long path, `rows` are its two ends, with `skipped` steps between them. `from` is where the trace begins.
  showPath(node, { rows, skipped = 0 }, { backward, from, follow }) {
    const steps = rows.map((row) => this.rowStep(row, backward));
    if (skipped) steps.splice(rows.length / 2, 0, element("li", { className: "muted" }, counted(skipped, "more step")));
    const hops = counted(rows.length + skipped - 1, "hop");
    const title =
      rows.length === 1 ? [nodeName(node), " is where this trace begins"]
      : backward ? [nodeName(node), " could have reached ", nodeName(rows.at(-1).node), ` in ${hops}`]
      : [nodeName(rows[0].node), " could have reached ", nodeName(node), ` in ${hops}`];
    const isUnderWay = from != null && rows.some(({ arrival }) => arrival != null && clock.isBefore(arrival, from));
    const note = isUnderWay ? "A contact that was already under way when the trace begins is shown with its own start." : "";
    this.show({ title, steps, note, follow });
  },

  showNoPath(node, { backward, note, caveats }) {
    const no = caveats.length ? "No, as far as is known: " : "No: ";
    const title = backward ? [no, nodeName(node), " could not have reached it"] : [no, "it could not have reached ", nodeName(node)];
    this.show({ title, note, caveats, kind: "no" });
  },

  showUnseen(node, explanation) {
    this.show({ title: ["Cannot tell: ", nodeName(node), " has had no event"], note: explanation, kind: "unknown" });
  },

  showFailure(node, explanation) {
    this.show({ title: ["No answer for ", nodeName(node)], note: explanation, kind: "unknown" });
  },
};
