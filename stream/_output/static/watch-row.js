// How a watch is shown. An id that has had no event is never counted among those that were not reached.
"use strict";

const IDS_SHOWN = 5;

// `trace(target)` and `edit()` follow the clicks.
function makeWatchRow(name, { trace, edit }) {
  const entry = element("button", { className: "entry", onclick: () => trace(null) }, nodeName(name));
  const change = Object.assign(linkButton(edit, "Edit"), { ariaLabel: `Edit ${name}` });
  const parts = ["unseen doubt", "origin", "reach", "meter", "reached bad", "unreached"].map((className) => element("div", { className }));
  const row = element("li", {}, element("div", { className: "head" }, entry, change), ...parts, element("ul", { className: "caveats" }));
  return Object.assign(row, { trace });
}

// The first few ids, each as `show(id)` gives it, and a button for the others.
function idList(ids, show = nodeName) {
  const list = element("span", {}, ...separated(ids.slice(0, IDS_SHOWN).map(show)));
  const showAll = () => list.replaceChildren(...separated(ids.map(show)));
  if (ids.length > IDS_SHOWN) list.append(" ", linkButton(showAll, `and ${number(ids.length - IDS_SHOWN)} more`));
  return list;
}

function describeReach({ reach, limit, complete }) {
  const size = `Reach: ${complete ? "" : "at least "}${counted(reach, "node")}`;
  return limit == null ? size : `${size}, ${reach > limit ? "over" : "within"} its limit of ${number(limit)}`;
}

function fillWatchRow(row, watch, suggestions) {
  const { nodes, since, limit, targets = [], reach, reached, unseen, caveats } = watch;
  const part = (name) => row.querySelector(`.${name}`);
  const isOver = limit != null && reach > limit;
  const isUnseen = new Set(unseen);
  const isSettled = new Set([...unseen, ...reached]);
  const others = targets.filter((target) => !isSettled.has(target));
  const isBlind = nodes.every((node) => isUnseen.has(node));

  setContent(part("unseen"), [unseen, suggestions], () => describeUnseen(unseen, suggestions));
  const start = since == null ? "the beginning" : clock.phraseOf(clock.given(since));
  setContent(part("origin"), [nodes, start], () => ["From ", idList(nodes), ", ", element("span", { className: "when" }, `since ${start}`)]);
  setText(part("reach"), isBlind ? "Reach: not known until one of its nodes has an event" : describeReach(watch));
  part("reach").classList.toggle("bad", isOver);
  part("meter").hidden = limit == null || isBlind;
  part("meter").classList.toggle("bad", isOver);
  part("meter").style.setProperty("--share", `${100 * Math.min(reach / Math.max(limit, 1), 1)}%`);
  const toPath = (target) => linkButton(() => row.trace(target), nodeName(target));
  setContent(part("reached"), reached, () => (reached.length ? ["Could have reached: ", idList(reached, toPath)] : []));
  const opening = isBlind ? "Cannot tell yet for: " : "No path so far to: ";
  setContent(part("unreached"), [others, opening], () => (others.length ? [opening, idList(others)] : []));
  showCaveats(part("caveats"), caveats);
}
