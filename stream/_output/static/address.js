// The address holds the whole view, so that it can be shared and Back works.
// A view is {question, path, alert}. A question is {nodes, times, backward, from, to, hops, onward}, with times as they
// are shown. `times` has each node's own time, or "".
"use strict";

// The address and the service use the same words.
function questionParameters({ nodes, times = [], backward, from, to, hops, onward }) {
  const given = Object.entries({ backward, from, to, max_hops: hops, onward }).filter(([, value]) => value);
  const own = times.some(Boolean) ? times.map((time) => ["time", time]) : [];
  return new URLSearchParams([...nodes.map((node) => ["node", node]), ...own, ...given]);
}

const sameQuestion = (one, other) => Boolean(one && other) && `${questionParameters(one)}` === `${questionParameters(other)}`;

const address = {
  read() {
    const given = new URLSearchParams(location.hash.slice(1));
    const flag = (name) => given.has(name) && !["false", "0"].includes(given.get(name).toLowerCase());
    // The + of a zone turns into a space when an address is written by hand.
    const time = (text) => clock.given((text ?? "").replace(/(T[\d:.]+) (\d\d:?\d\d)$/, "$1+$2"));
    const named = given.getAll("node");
    const nodes = [...new Set(named)].filter(Boolean);
    const times = given.getAll("time");
    const question = {
      nodes,
      times: nodes.map((node) => time(times[named.indexOf(node)])),
      backward: flag("backward"),
      from: time(given.get("from")),
      to: time(given.get("to")),
      hops: given.get("max_hops") ?? "",
      onward: flag("onward"),
    };
    return { question: question.nodes.length ? question : null, path: given.get("path"), alert: given.get("alert") };
  },

  write({ question, path, alert }) {
    const parameters = question ? questionParameters(question) : new URLSearchParams();
    if (path != null) parameters.set("path", path);
    if (alert != null) parameters.set("alert", alert);
    if (location.hash !== `#${parameters}`) history.pushState(null, "", `#${parameters}`);
  },
};
