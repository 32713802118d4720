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
  // `make(entry)` gives an <li>, and `fill(row, entry)` renews it. Unless it `grows`, a list gets no longer while it is held.
  constructor(list, { key, make, fill = () => {}, grows = false }) {
    Object.assign(this, { list, key, make, fill, grows, entries: [], rows: new Map(), pointed: false });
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

  isHeld() {
    return this.pointed || this.list.querySelector(":focus-visible") !== null;
  }

  show(entries) {
    this.entries = entries;
    const wanted = new Map();
    for (const entry of entries) {
      const row = this.rows.get(this.key(entry)) ?? this.make(entry);
      this.fill(row, entry);
      wanted.set(this.key(entry), row);
    }
    const room = this.grows ? Infinity : Math.max(this.rows.size, wanted.size);
    this.rows = this.isHeld() ? new Map([...new Map([...this.rows, ...wanted])].slice(0, room)) : wanted;
    this.rows.forEach((row, key) => row.classList.toggle("gone", !wanted.has(key)));
    arrange(this.list, [...this.rows.values()]);
  }

  // For a change that the reader asked for, which need not wait.
  replace(entries) {
    this.rows = new Map(entries.map((entry) => [this.key(entry), this.rows.get(this.key(entry)) ?? this.make(entry)]));
    this.show(entries);
  }
}

const REST_MS = 2500;
const SURPRISE_MS = 600;

// A list that must not stay out of date under a pointer that was merely left there. It is held only while the pointer
// moves or keys are pressed. A click just after its rows have moved by themselves was meant for another, and is dropped.
class UrgentList extends SteadyList {
  constructor(list, options) {
    super(list, { ...options, grows: true });
    Object.assign(this, { restTimer: null, movedAt: -Infinity });
    for (const kind of ["pointerenter", "pointermove", "pointerdown", "keydown", "focusin"]) list.addEventListener(kind, () => this.noteUse());
    const dropSurprise = (event) => performance.now() - this.movedAt < SURPRISE_MS && event.stopPropagation();
    list.addEventListener("click", dropSurprise, { capture: true });
  }

  noteUse() {
    clearTimeout(this.restTimer);
    this.restTimer = setTimeout(() => {
      this.restTimer = null;
      this.show(this.entries);
    }, REST_MS);
  }

  isHeld() {
    return this.restTimer !== null && super.isHeld();
  }

  show(entries) {
    const before = [...this.list.children];
    const focusedAt = before.findIndex((row) => row.contains(document.activeElement));
    super.show(entries);
    if (focusedAt >= 0 && !before[focusedAt].isConnected) this.list.children[focusedAt]?.querySelector("button").focus({ preventScroll: true });
    if (this.pointed && before.some((row, at) => row !== this.list.children[at])) this.movedAt = performance.now();
  }
}
