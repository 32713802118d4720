// How an alert is shown.
"use strict";

const isOpen = ({ acknowledged, withdrawn }) => !acknowledged && !withdrawn;

function alertSentence({ watch, kind, node }) {
  const what = kind === "limit" ? " went over its limit when it could have reached the node " : " could have reached the target ";
  return ["Watch ", nodeName(watch), what, nodeName(node)];
}

// What has become of an alert and of its watch.
function alertRemarks({ withdrawn, watch_state: state }) {
  const remarks = [
    withdrawn && "It rested on an event that was later set aside, and can fall due again.",
    state === "deleted" && "Its watch has been deleted.",
    state === "replaced" && "Its watch has since been given other nodes or another start.",
  ];
  return remarks.filter(Boolean).join(" ");
}

const alertState = ({ acknowledged, withdrawn }) => (withdrawn ? "Withdrawn" : acknowledged ? "Acknowledged" : "");

function makeAlertRow(alert, { open, acknowledge }) {
  const entry = element("button", { className: "entry", onclick: open }, ...alertSentence(alert));
  const button = element("button", { className: "button acknowledge", onclick: acknowledge }, "Acknowledge");
  const foot = element("div", { className: "foot" }, element("small", { className: "when" }), element("span", { className: "badge" }), button);
  return element("li", {}, entry, element("p", { className: "remarks" }), foot);
}

function fillAlertRow(row, alert, { isNew, isOpened }) {
  const part = (name) => row.querySelector(`.${name}`);
  const when = alert.time == null ? "from the outset" : clock.phrase(alert.time);
  const state = alertState(alert) || (isNew ? "New" : "");
  setText(part("when"), when);
  setText(part("remarks"), alertRemarks(alert));
  setText(part("badge"), state);
  row.dataset.state = state.toLowerCase() || "open";
  row.ariaCurrent = isOpened;
  if (!isOpen(alert) && part("acknowledge") === document.activeElement) part("entry").focus({ preventScroll: true });
  part("acknowledge").hidden = !isOpen(alert);
}

// The number of open alerts, in the header and in the tab's title.
const alertCount = {
  open: 0,

  draw() {
    const { open } = this;
    const fresh = Math.min(newAlerts.ids.size, open);
    setText($("alert-count"), `${counted(open, "open alert")}${fresh ? `, ${number(fresh)} new` : ""}`);
    $("alert-count").hidden = open === 0;
    const state = document.body.classList.contains("stale") ? "Disconnected · " : "";
    document.title = `${open ? `(${number(open)}) ` : ""}${state}timereach`;
  },
};
