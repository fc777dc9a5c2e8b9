// Making folders, and renaming, moving and deleting files and folders.

import { call, get } from "../api.js";
import { fill, h, named, someNamed } from "../dom.js";
import { count, period } from "../format.js";
import { baseOf, checkName, covers, may, parentOf } from "../paths.js";
import { field, input } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { notice, toast } from "../ui/feedback.js";
import { batch } from "./batch.js";
import { folderChooser } from "./chooser.js";
import { subjectOf } from "./parts.js";

/** @typedef {import("../api.js").Info} Info */
/** @typedef {import("../api.js").Grant} Grant */

/** @param {string} parent */
export function newFolder(parent) {
  const name = input({ name: "name", required: true });
  const submit = async () => call("PUT", "folders", { path: `${parent}/${checkName(name.value)}` });
  return ask({ title: "New folder", action: "Create", submit }, field("Name", name));
}

/**
 * Returns a place that says, once it is known, with whom the items themselves are shared.
 * @param {Info[]} items
 * @param {(holders: HTMLElement) => HTMLElement} describe
 */
function sharingNote(items, describe) {
  const note = h("div", { role: "status" });
  let common = items[0].path;
  while (!items.every((item) => covers(common, item.path))) common = parentOf(common);
  get("grants", { path: common }).then((/** @type {{grants: Grant[]}} */ { grants }) => {
    const holders = new Set(grants.filter((g) => items.some((item) => covers(item.path, g.path))).map((g) => g.who));
    if (holders.size > 0) fill(note, describe(someNamed([...holders])));
  }, () => fill(note, notice("warn", "It could not be checked whether this is shared.")));
  return note;
}

/** @param {HTMLElement} holders */
const sharingFollows = (holders) => notice("info", h("p", {}, "It stays shared with ", holders, "."));

/** @param {HTMLElement} holders */
const sharingStays = (holders) => notice("warn", h("p", {},
  "This is shared with ", holders, ". The sharing stays with the old name, and covers whatever is stored there later. Only a manager of both places can take it along."));

/**
 * @param {string} from
 * @param {string} to
 * @param {Grant[]} held
 */
function relocate(from, to, held) {
  return call("POST", "move", { body: { from, to, with_grants: may(held, "manage", from) && may(held, "manage", to) } });
}

/**
 * @param {Info} info
 * @param {Grant[]} held the member's own grants
 */
export function rename(info, held) {
  const old = baseOf(info.path);
  const name = input({ name: "name", value: old, required: true });
  async function submit() {
    const to = `${parentOf(info.path)}/${checkName(name.value)}`;
    if (to === info.path) return;
    await relocate(info.path, to, held);
    toast("good", "Renamed to ", named(baseOf(to)), ".");
  }
  const note = sharingNote([info], may(held, "manage", parentOf(info.path)) ? sharingFollows : sharingStays);
  const closed = ask({ title: `Rename ${info.type}`, subject: named(old), action: "Rename", submit }, field("New name", name), note);
  const extension = info.type === "file" ? old.lastIndexOf(".") : -1;
  name.setSelectionRange(0, extension > 0 ? extension : old.length);
  return closed;
}

/**
 * @param {Info[]} items
 * @param {string} start the folder that is on show
 * @param {Grant[]} held the member's own grants
 */
export function move(items, start, held) {
  const follows = sharingNote(items, sharingFollows);
  const stays = sharingNote(items, sharingStays);
  let target = start;
  const chooser = folderChooser(start, items.map((item) => item.path), (folder) => {
    target = folder;
    const manages = may(held, "manage", folder) && items.every((item) => may(held, "manage", item.path));
    follows.hidden = !manages;
    stays.hidden = manages;
  });
  const moveAll = batch(items, async ({ path }) => parentOf(path) === target || relocate(path, `${target}/${baseOf(path)}`, held));
  async function submit() {
    if (items.every((item) => parentOf(item.path) === target)) throw new Error("It is in this folder already. Open the folder that it should go to.");
    await moveAll();
    toast("good", "Moved ", subjectOf(items), " to ", named(baseOf(target)), ".");
  }
  return ask({ title: "Move", subject: subjectOf(items), action: "Move here", submit },
    chooser, h("small", { class: "muted" }, "Whoever has access to the chosen folder gets access to what you move."), follows, stays);
}

/** @param {import("../api.js").Space} space */
function fateOfDeleted({ keep_deleted: kept, protected: isProtected }) {
  if (kept) return `Deleted files stay in the trash for ${period(kept)}, with all their versions. You can restore them from there.`;
  if (isProtected) return "This space has no trash. Every version is deleted for good, except what a legal hold or retention keeps.";
  return "This space has no trash. Every version is deleted, and this cannot be undone.";
}

/**
 * @param {Info[]} items
 * @param {import("../api.js").Space} space
 */
export function remove(items, space) {
  let files = 0;
  const outermost = items.filter((item) => !items.some((other) => other !== item && other.type === "folder" && covers(other.path, item.path)));
  const removeAll = batch(outermost, async ({ path, type, etag }) => {
    // If-Match keeps a version that arrived since the listing from going unseen.
    const options = type === "folder" ? { query: { recursive: true } } : { headers: { "If-Match": `"${etag}"` } };
    const result = await call("DELETE", "files", { path, ...options });
    files += result.files;
  });
  async function submit() {
    await removeAll();
    if (files === 0) toast("good", "Deleted ", subjectOf(items), ".");
    else toast("good", space.keep_deleted ? `Moved ${count(files, "file")} to the trash.` : `Deleted ${count(files, "file")}.`);
  }
  return ask({ title: items.length === 1 ? `Delete ${items[0].type}?` : "Delete these?", subject: subjectOf(items), action: "Delete", danger: true, submit },
    h("p", {}, items.some((item) => item.type === "folder") && "A folder is deleted with everything in it. ", fateOfDeleted(space)),
    sharingNote(items, (holders) => notice("warn", h("p", {}, "Whatever is later stored under the same name will still be shared with ", holders, "."))));
}
