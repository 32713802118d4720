// The words for a watch's ids that have had no event. Such an id may be mistyped, and then raises no alert.
"use strict";

const UNSEEN_SHOWN = 5;

// What an id with commas or semicolons may have been meant as.
const partsOf = (id) => id.split(/[,;]/).map((part) => part.trim()).filter(Boolean);

// Paragraphs for some ids, given the near ids of each. With `replace(id, ids)`, each suggestion is a button.
function describeUnseen(unseen, suggestions = {}, replace = null) {
  const offer = (id, ids) => {
    const names = separated(ids.map(nodeName), " and ");
    return replace ? linkButton(() => replace(id, ids), ...names) : element("span", {}, ...names);
  };
  const describe = (id) => {
    const parts = partsOf(id);
    const near = Object.hasOwn(suggestions, id) ? suggestions[id].map((other) => [other]) : [];
    const offers = (parts.length > 1 ? [parts] : near).map((ids) => offer(id, ids));
    const hint = offers.length ? [parts.length > 1 ? " It is one id. Did you mean " : " Did you mean ", ...separated(offers, " or "), "?"] : [];
    return element("p", {}, nodeName(id), " has had no event.", ...hint);
  };
  const rest = unseen.slice(UNSEEN_SHOWN);
  const more = rest.length ? [element("p", {}, "Nor have ", idList(rest), ".")] : [];
  return [...unseen.slice(0, UNSEEN_SHOWN).map(describe), ...more];
}
