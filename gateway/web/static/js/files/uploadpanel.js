// The panel that follows the queue of uploads.

import { fill, h, named, redraw, refocus, someNamed } from "../dom.js";
import { count, number, sentence, size } from "../format.js";
import { badge, button, iconButton } from "../ui/controls.js";

/** @typedef {import("./uploads.js").Upload} Upload */

const mostRows = 50;
const frameMilliseconds = 100;
const urgency = ["sending", "failed", "waiting", "stored"];

/** @param {Upload} item */
function stateOf({ name, size: total, state, sent, version = 1 }) {
  switch (state) {
    case "sending":
      return sent < total ? h("progress", { max: total, value: sent, "aria-label": name }) : badge("Recording…", "info");
    case "stored":
      return badge(version > 1 ? `Version ${version}` : "Stored", "good", "check");
    case "failed":
      return badge("Failed", "bad", "close");
    default:
      return badge("Waiting");
  }
}

/** @param {Upload} item */
function row(item) {
  return h("li", {},
    h("div", {}, named(item.name), item.state === "failed" && h("small", {}, sentence(item.error ?? ""))),
    h("span", { class: "muted number wide-only" }, item.file ? size(item.size) : "Empty folder"),
    stateOf(item));
}

/** @param {import("./uploads.js").Uploads} uploads */
function summarise({ items, busy }) {
  const stored = items.filter((item) => item.file && item.state === "stored").length;
  const failed = items.filter((item) => item.state === "failed").length;
  const total = items.reduce((sum, item) => sum + item.size, 0);
  const sent = items.reduce((sum, item) => sum + (item.state === "stored" || item.state === "failed" ? item.size : item.sent), 0);
  const title = busy ? `Uploading ${count(items.filter((item) => item.file).length, "file")}` : `${count(stored, "file")} stored${failed > 0 ? `, ${number(failed)} failed` : ""}`;
  return { stored, failed, total, sent, title };
}

/** @param {import("./uploads.js").Uploads} uploads */
export function uploadPanel(uploads) {
  const title = h("h2");
  const detail = h("small", { class: "muted" });
  const buttons = h("div", { class: "row" });
  const overall = h("progress", { "aria-label": "All uploads" });
  const list = h("ul", { tabindex: 0, "aria-label": "Each upload" });
  const leftOut = h("footer");
  const spoken = h("p", { class: "unseen", role: "status" });
  const panel = h("section", { class: "card", "aria-label": "Uploads", hidden: true }, h("header", {}, h("div", {}, title, detail), buttons), overall, list, leftOut);
  const dismiss = () => {
    uploads.clear();
    refocus(null);
  };

  function draw() {
    const { items, skipped, busy } = uploads;
    const summary = summarise(uploads);
    panel.hidden = items.length === 0 && skipped.length === 0;
    list.hidden = items.length === 0;
    fill(leftOut, skipped.length > 0 && h("small", {}, `Left out ${count(skipped.length, "system file")}: `, someNamed([...new Set(skipped)])));
    // The buttons and the live region change only with the title, so that a click
    // is not lost and a screen reader is not interrupted at every step.
    if (title.textContent !== summary.title) {
      fill(title, summary.title);
      fill(spoken, items.length > 0 && summary.title);
      redraw(buttons, busy ? button("Cancel", { kind: "small", "data-key": "uploads", onclick: () => uploads.cancel() }) : [
        summary.failed > 0 && button("Retry", { kind: "small", onclick: () => uploads.retry() }),
        iconButton("close", "Dismiss uploads", { "data-key": "uploads", onclick: dismiss }),
      ]);
    }
    fill(detail, busy && `${number(summary.stored)} stored · ${size(summary.sent)} of ${size(summary.total)}`);
    Object.assign(overall, { hidden: !busy, max: summary.total || 1, value: summary.sent });
    fill(list,
      urgency.flatMap((state) => items.filter((item) => item.state === state)).slice(0, mostRows).map(row),
      items.length > mostRows && h("li", { class: "muted" }, `and ${number(items.length - mostRows)} more`));
  }

  let pending = 0;
  uploads.addEventListener("change", () => {
    window.onbeforeunload = uploads.busy ? (event) => event.preventDefault() : null;
    pending ||= setTimeout(() => {
      pending = 0;
      draw();
    }, frameMilliseconds);
  });
  return h("div", { class: "uploads" }, spoken, panel);
}
