// Lists that change while someone is using them.
"use strict";

// Makes the arrow keys move among the buttons in a box, and Tab leave it.
function useArrowKeys(box) {
  const buttons = () => [...box.querySelectorAll("button:enabled:not([hidden])")];
  box.addEventListener("focusin", ({ target }) => buttons().forEach((button) => (button.tabIndex = button === target ? 0 : -1)));
  box.addEventListener("focusout", () => buttons().forEach((button) => (button.tabIndex = 0)));
  box.addEventListener("keydown", (event) => {
    const all = buttons();
    const at = all.indexOf(event.target);
    const next = { ArrowDown: all[at + 1], ArrowUp: all[at - 1], Home: all[0], End: all.at(-1) }[event.key];
    if (!next) return;
    event.preventDefault();
    next.focus();
  });
}

// Puts rows in this order, and moves as few as it can. The focus stays where it is.
function arrange(list, rows) {
  const focused = document.activeElement;
  const wanted = new Set(rows);
  [...list.children].filter((row) => !wanted.has(row)).forEach((row) => row.remove());
  let next = list.firstChild;
  for (const row of rows) {
    if (row === next) next = next.nextSibling;
    else list.insertBefore(row, next);
  }
  if (list.contains(focused) && focused !== document.activeElement) focused.focus({ preventScroll: true });
}

// A list whose rows stay in place under the pointer or the keyboard's focus, so that a click hits what was meant.
// Meanwhile figures are still renewed, a row that has left is dimmed, and new rows go to the end.
class SteadyList {
  // `make(entry)` gives an <li>, and `fill(row, entry)` renews it.
  constructor(list, { key, make, fill = () => {} }) {
    Object.assign(this, { list, key, make, fill, entries: [], rows: new Map(), pointed: false });
    list.addEventListener("pointerenter", () => (this.pointed = true));
    list.addEventListener("pointerleave", () => {
      this.pointed = false;
      this.drawSoon();
    });
    list.addEventListener("focusout", () => this.drawSoon());
    useArrowKeys(list);
  }

  // A finger leaves before its tap becomes a click.
  drawSoon() {
    setTimeout(() => this.show(this.entries), 150);
  }

  show(entries) {
    this.entries = entries;
    const wanted = new Map();
    for (const entry of entries) {
      const row = this.rows.get(this.key(entry)) ?? this.make(entry);
      this.fill(row, entry);
      wanted.set(this.key(entry), row);
    }
    const isHeld = this.pointed || this.list.querySelector(":focus-visible") !== null;
    const room = Math.max(this.rows.size, wanted.size);
    this.rows = isHeld ? new Map([...new Map([...this.rows, ...wanted])].slice(0, room)) : wanted;
    this.rows.forEach((row, key) => row.classList.toggle("gone", !wanted.has(key)));
    arrange(this.list, [...this.rows.values()]);
  }

  // For a change that the reader asked for, which need not wait.
  replace(entries) {
    const keys = new Set(entries.map(this.key));
    this.rows = new Map([...this.rows].filter(([key]) => keys.has(key)));
    this.show(entries);
  }
}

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
