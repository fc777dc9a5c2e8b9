// The dialog with a file's versions and their receipts.

import { call, get, send } from "../api.js";
import { fill, h, named, refocus } from "../dom.js";
import { day, size, time } from "../format.js";
import { baseOf, may } from "../paths.js";
import { saveText } from "../save.js";
import { badge, button, iconButton } from "../ui/controls.js";
import { closed, openDialog } from "../ui/dialog.js";
import { attempt, load, notice } from "../ui/feedback.js";
import { table } from "../ui/table.js";
import { startDownload } from "./download.js";

/** @typedef {import("../api.js").Info} Info */

/** @param {Info} info */
async function saveReceipt({ path, version }) {
  saveText(await send("GET", "receipts", { path, query: { version } }), `${baseOf(path)}.v${version}.receipt.json`);
}

/**
 * Says what keeps a version from being erased.
 * @param {Info} info
 */
function protection({ held, retention = {} }) {
  const dates = [retention.compliance, retention.governance].map((date) => Date.parse(date ?? "") || 0);
  const until = Math.max(...dates);
  return h("div", { class: "badges" },
    held && badge("Legal hold", "warn", "lock"),
    until > Date.now() && badge(`Kept until ${day(new Date(until).toISOString())}`));
}

/**
 * Opens the dialog, and resolves when it closes.
 * @param {string} path
 * @param {import("../api.js").Grant[]} held the member's own grants
 */
export function showVersions(path, held) {
  const list = h("div", { class: "framed" });
  const outcome = h("div", { role: "status" });

  /** @param {Info} info */
  async function revert({ version }) {
    const stored = await call("POST", "revert", { path, body: { version } });
    await refresh();
    fill(outcome, notice("good", `Version ${version} is the latest again, as version ${stored.version}. The others are still here.`));
    refocus(null);
  }

  /** @type {(info: Info, isLatest: boolean) => HTMLElement} */
  const actions = (info, isLatest) => {
    const { version } = info;
    /** @type {(act: () => Promise<unknown>) => (event: Event) => unknown} */
    const trying = (act) => (event) => attempt(/** @type {HTMLElement} */ (event.currentTarget), outcome, act);
    return h("div", { class: "row actions wrapping" },
      !isLatest && may(held, "add", path) && button("Restore", { kind: "small", "aria-label": `Restore version ${version}`, onclick: trying(() => revert(info)) }),
      may(held, "read", path) && [
        button("Receipt", { kind: "small", "aria-label": `Receipt for version ${version}`, onclick: trying(() => saveReceipt(info)) }),
        iconButton("download", `Download version ${version}`, { onclick: trying(() => startDownload(path, version)) }),
      ]);
  };

  const refresh = () => load(list, async () => {
    /** @type {Info[]} */
    const versions = (await get("versions", { path })).versions.reverse();
    return table("Versions", [
      { label: "Version", class: "fit", cell: (v) => h("div", { class: "row version" }, v.version, v === versions[0] && badge("Latest", "info")) },
      { label: "Stored", cell: (v) => [time(v.modified), h("small", {}, named(v.writer ?? "")), protection(v)] },
      { label: "Size", class: "fit number wide-only", cell: (v) => size(v.size) },
      { label: "Actions", unseen: true, class: "fit", cell: (v) => actions(v, v === versions[0]) },
    ], versions);
  });

  const dialog = openDialog({ title: "Versions", subject: named(baseOf(path)), size: "wide" }, outcome, list,
    h("small", { class: "muted" }, "A receipt lets a third party confirm who stored this exact document. It holds the version's key, so give it only to those who may read the document."));
  refresh();
  return closed(dialog);
}
