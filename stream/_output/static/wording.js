// The sentences that say what a trace found, and what that rests on.
"use strict";

function traceTitle(question) {
  return question ? [question.backward ? "Who could have reached " : "Spread from ", ...nodeNames(question.nodes)] : ["Trace a node"];
}

// It counts the other nodes, as the command does. The table and a watch's reach count the seeds too.
function describeTrace({ times = [], backward, from, to, hops, onward }, { total, seeds }) {
  const several = seeds > 1;
  const others = total > seeds ? counted(total - seeds, "other node") : `${backward ? "No" : "no"} other node`;
  const reach = backward ? `${others} could have reached ${several ? "them" : "it"}` : `${several ? "They" : "It"} could have reached ${others}`;
  const opening = onward && !backward ? " since the spread arrived there at " : " since ";
  const bounds = [
    times.some(Boolean) && ` ${backward ? "before" : "from"} ${several ? "their own times" : "its own time"}`,
    from && `${opening}${clock.phraseOf(from)}`,
    to && ` before ${clock.phraseOf(to)}`,
    hops && ` within ${counted(Number(hops), "hop")}`,
  ];
  const all = total > seeds ? ` That is ${number(total)} with the ${several ? "seeds" : "seed"}.` : "";
  return `${reach}${bounds.filter(Boolean).join(",")}.${all}`;
}

// `from` and `to` are the service's times, or null.
function describeInterval(from, to) {
  if (from == null && to == null) return "from the first to the latest";
  const opening = from == null ? "from the first" : `from ${clock.phrase(from)}`;
  return `${opening} ${to == null ? "to the latest" : `until before ${clock.phrase(to)}`}${clock.zoneLabel()}`;
}

function describeBasis({ events, from, to }) {
  return `This rests on ${counted(events, run.hasMeetings ? "stay" : "event")}, ${describeInterval(from, to)}.`;
}

function describeNoPath(summary, { hops }, rule) {
  const limit = hops ? ` of at most ${counted(Number(hops), "hop")}` : "";
  return `There is no time-respecting path${limit} between them. ${describeBasis(summary)} Rule: ${rule}.`;
}

// The event of a row, if it tells more than the row's own time does. Otherwise "".
function describeEvent({ arrival, deadline, event_time: start, event_end: end }) {
  if (start == null || [end, arrival ?? deadline].every((time) => String(time) === String(start))) return "";
  if (end == null) return `from ${clock.text(start)} on`;
  return String(end) === String(start) ? `at ${clock.text(start)}` : `from ${clock.text(start)} to ${clock.text(end)}`;
}
