// The dialog with a file's versions and their receipts.

import { get, send } from "../api.js";
import { h, named } from "../dom.js";
import { size, time } from "../format.js";
import { baseOf } from "../paths.js";
import { saveText } from "../save.js";
import { badge, button, iconButton } from "../ui/controls.js";
import { openDialog } from "../ui/dialog.js";
import { attempt, load, notice } from "../ui/feedback.js";
import { table } from "../ui/table.js";
import { startDownload } from "./actions.js";

/** @typedef {import("../api.js").Info} Info */

/** @param {Info} info */
async function saveReceipt({ path, version }) {
  saveText(await send("GET", "receipts", { path, query: { version } }), `${baseOf(path)}.v${version}.receipt.json`);
}

/**
 * @param {Info} info
 * @param {HTMLElement} outcome
 */
function actions(info, outcome) {
  const file = iconButton("download", `Download version ${info.version}`, {
    onclick: () => attempt(file, outcome, () => startDownload(info.path, info.version)),
  });
  const receipt = button("Receipt", {
    kind: "small", "aria-label": `Receipt for version ${info.version}`, onclick: () => attempt(receipt, outcome, () => saveReceipt(info)),
  });
  return h("div", { class: "row actions" }, file, receipt);
}

/** @param {string} path */
export function showVersions(path) {
  const list = h("div", { class: "framed" });
  const outcome = h("div");
  openDialog({ title: "Versions", subject: named(baseOf(path)), wide: true }, list, outcome,
    notice("info", h("p", {}, "With a receipt and ", h("code", {}, "decstore verify"),
      ", a third party can confirm who stored this exact document, and in which block. A receipt holds the version's key: give it only to those who may read the document.")));
  load(list, async () => {
    /** @type {Info[]} */
    const versions = (await get("versions", { path })).versions.reverse();
    return table("Versions", [
      { label: "Version", class: "fit", cell: (v) => h("div", { class: "row version" }, v.version, v === versions[0] && badge("Latest", "info")) },
      { label: "Stored", cell: (v) => [time(v.modified), h("small", {}, named(v.writer ?? ""))] },
      { label: "Size", class: "fit number wide-only", cell: (v) => size(v.size) },
      { label: "Actions", unseen: true, class: "fit", cell: (v) => actions(v, outcome) },
    ], versions);
  });
}
