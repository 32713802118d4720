// Lists of nodes with a bar for each.
"use strict";

const rankings = new Map();

// Fills an <ol> with bars of {node, value, hint}.
function showRanking(list, entries, whole, pick) {
  const make = ({ node }) => element("li", {}, element("button", { onclick: () => pick(node) }, nodeName(node), element("span", {})));
  const fill = (row, { node, value, hint, share }) => {
    row.dataset.node = node;
    row.title = hint ? `${node}: ${hint}` : node;
    row.style.setProperty("--share", `${100 * share}%`);
    setText(row.firstChild.lastChild, number(value));
  };
  if (!rankings.has(list)) rankings.set(list, new SteadyList(list, { key: ({ node }) => node, make, fill }));
  rankings.get(list).show(entries.map((entry) => ({ ...entry, share: entry.value / Math.max(whole, 1) })));
}

function markRows(selector, nodes) {
  for (const row of document.querySelectorAll(selector)) {
    (row.tagName === "LI" ? row.firstChild : row).setAttribute("aria-current", nodes.includes(row.dataset.node));
  }
}
