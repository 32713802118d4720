// What the page says of events that are not there yet, or not certain yet.
"use strict";

const HELD_SHOWN = 5;

// The example changes nothing, since a run's first events settle for good whether its times are dates or numbers.
function showExample(needsToken) {
  const lines = [
    `curl '${new URL("api/v1/events?dry_run=true", location.href)}'`,
    needsToken && `-H "Authorization: Bearer $TIMEREACH_TOKEN"`,
    "-H 'Content-Type: application/json'",
    `-d '[{"source": "ann", "target": "bob", "time": "2026-03-02T10:05:00Z"}]'`,
  ];
  setText($("example"), lines.filter(Boolean).join(" \\\n  "));
  $("example-token").hidden = !needsToken;
}

function showHeld(held) {
  $("held").hidden = !held.length;
  setText($("held-title"), `${counted(held.length, "event is", "events are")} held`);
  const row = ({ origin, source, target, time, counts }) => {
    const effect = counts ? "It counts in answers and alerts for now." : "It counts in no answer yet.";
    const event = [nodeName(source), " to ", nodeName(target), ` at ${clock.phrase(time)}${clock.zoneLabel()}`];
    return element("li", {}, ...event, `. ${effect} `, element("small", { dir: "auto" }, `Origin: ${origin}`));
  };
  const more = held.length > HELD_SHOWN ? [element("li", {}, `And ${number(held.length - HELD_SHOWN)} more.`)] : [];
  setContent($("held-events"), [held, clock.settings], () => [...held.slice(0, HELD_SHOWN).map(row), ...more]);
}
