// The page that lists what was deleted from a folder, and brings it back.

import { call, get, getPages } from "../api.js";
import { fill, h, named } from "../dom.js";
import { byName, count, day, number, period, size, time } from "../format.js";
import { baseOf, may, parentOf, spaceOf } from "../paths.js";
import { button, iconButton } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { attempt, empty, toast } from "../ui/feedback.js";
import { Listing } from "../ui/listing.js";
import { actionColumn } from "../ui/table.js";
import { batch } from "./batch.js";
import { folderHead, nameCell, subjectOf } from "./parts.js";

/** @typedef {{path: string, size: number, deleted: string, by: string, entry: string}} Deleted */

const mostEntries = 10000;

/** @param {Deleted[]} items */
async function restore(items) {
  await batch(items, ({ path, entry }) => call("POST", "restore", { path, query: { entry } }))();
  toast("good", "Restored ", subjectOf(items), ".");
}

/** @param {Deleted[]} items */
function erase(items) {
  const eraseAll = batch([...new Set(items.map((item) => item.path))], (path) => call("DELETE", "trash", { path }));
  const submit = () => eraseAll().then(() => toast("good", "Erased ", subjectOf(items), "."));
  return ask({ title: "Erase for good?", subject: subjectOf(items), action: "Erase", danger: true, submit },
    h("p", {}, "Every version is erased, and so is any other file in the trash that had the same name and place. This cannot be undone."));
}

/**
 * @param {Deleted} item
 * @param {string} folder the one whose trash is on show
 */
function name({ path, deleted, by }, folder) {
  const from = parentOf(path).slice(folder.length + 1);
  return nameCell("file", named(baseOf(path)), [
    from && h("small", {}, "From ", named(from)),
    h("small", { class: "narrow-only" }, `${day(deleted)} · `, named(by)),
  ]);
}

/** @param {import("../shell.js").Visit} visit */
export function trashPage({ path, activity, signal }) {
  /** @type {import("../api.js").Grant[]} */
  let held = [];
  const about = h("p", { class: "muted" });
  const outcome = h("div");

  /** @type {(items: Deleted[], label: string) => HTMLElement | false} */
  const restoreButton = (items, label) => {
    const onclick = () => attempt(control, outcome, () => restore(items).finally(refresh));
    const control = button("Restore", { kind: "small", icon: "restore", "aria-label": label, "data-key": label, onclick });
    return items.every((item) => may(held, "write", item.path)) && control;
  };
  /** @param {Deleted[]} items */
  const mayErase = (items) => items.every((item) => may(held, "manage", item.path));

  /** @type {Listing<Deleted>} */
  const listing = new Listing({
    label: "Trash",
    name: (item) => baseOf(item.path),
    columns: [
      { label: "Name", compare: (a, b) => byName(a.path, b.path), cell: (item) => name(item, path) },
      { label: "Size", class: "fit number muted wide-only", compare: (a, b) => a.size - b.size, cell: (item) => size(item.size) },
      { label: "Deleted", class: "fit muted wide-only", compare: (a, b) => Date.parse(a.deleted) - Date.parse(b.deleted), cell: (item) => time(item.deleted) },
      { label: "Deleted by", class: "fit muted wide-only", compare: (a, b) => byName(a.by, b.by), cell: (item) => named(item.by) },
      actionColumn((item) => [
        restoreButton([item], `Restore ${baseOf(item.path)}`),
        mayErase([item]) && h("span", { class: "wide-only" }, iconButton("trash", `Erase ${baseOf(item.path)}`, { onclick: () => erase([item]).then(refresh) })),
      ]),
    ],
    selection: {
      key: (item) => `${item.entry} ${item.path}`,
      tools: (items) => [
        restoreButton(items, `Restore ${count(items.length, "file")}`),
        mayErase(items) && button("Erase for good", { kind: "small", icon: "trash", onclick: () => erase(items).then(refresh) }),
      ],
    },
    whenEmpty: () => empty("trash", "The trash is empty", "Nothing that was deleted from this folder is being kept."),
  });

  const refresh = () => listing.load(async () => {
    const [{ grants }, { entries, next }, space] = await Promise.all([
      get("grants", { signal }), getPages("trash", mostEntries, { path, signal }), get("spaces", { path: `/${spaceOf(path)}`, signal }),
    ]);
    held = grants;
    fill(about,
      space.keep_deleted
        ? `Files deleted from this folder and those below it stay here for ${period(space.keep_deleted)}, and are then erased.`
        : "This space has no trash. Only what a legal hold or retention keeps is listed here.",
      next && ` These are the first ${number(entries.length)}. Open the trash of a folder further down to see others.`);
    return entries;
  });

  refresh();
  activity.watch(path, refresh, signal);
  return [...folderHead(path, "trash"), about, outcome, listing.element];
}
