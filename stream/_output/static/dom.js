// Elements. Data only ever enters the page as text nodes, so an id cannot become markup.
"use strict";

const $ = (id) => document.getElementById(id);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const linkButton = (onclick, ...children) => element("button", { type: "button", className: "link", onclick }, ...children);

// Isolated, so that a right-to-left id cannot reorder the text around it. An id with a comma is quoted, as it would
// look like two.
const nodeName = (id) => element("bdi", { className: String(id).includes(",") ? "quoted" : "" }, id);

const separated = (parts, separator = ", ") => parts.flatMap((part) => [separator, part]).slice(1);

// "a, b and 3 more", as children for an element.
function nodeNames(ids, most = 3) {
  const named = separated(ids.slice(0, most).map(nodeName));
  return ids.length > most ? [...named, ` and ${number(ids.length - most)} more`] : named;
}

// Leaves unchanged text alone, so that a selection survives an update.
function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

const contents = new WeakMap();

// Fills a box with `make()`, unless it shows this `content` already. So the focus and a selection survive an update.
function setContent(box, content, make) {
  const text = toJson(content);
  if (contents.get(box) === text) return;
  contents.set(box, text);
  box.replaceChildren(...make());
}

// Fills a <ul> with the sentences that qualify an answer.
function showCaveats(list, caveats = []) {
  setContent(list, caveats, () => caveats.map((caveat) => element("li", {}, caveat)));
}

// Fills a <dl> with tiles of {label, value, note, tone}, in place.
function showTiles(list, tiles) {
  while (list.children.length > tiles.length) list.lastChild.remove();
  tiles.forEach(({ label, value, note = "", tone = "" }, at) => {
    if (!list.children[at]) {
      list.append(element("div", {}, element("dt", {}), element("dd", {}), element("dd", { className: "muted small" })));
    }
    const parts = list.children[at].children;
    [label, value, note].forEach((text, part) => setText(parts[part], text));
    parts[1].className = `value ${tone}`;
  });
}
