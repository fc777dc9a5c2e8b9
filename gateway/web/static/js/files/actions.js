// Downloading, renaming and deleting files and folders.

import { call, get, url } from "../api.js";
import { fill, h, named } from "../dom.js";
import { count, sentence } from "../format.js";
import { baseOf, checkName, covers, linkTo, parentOf } from "../paths.js";
import { saveURL } from "../save.js";
import { field, input } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { notice, toast } from "../ui/feedback.js";

/** @typedef {import("../api.js").Info} Info */

/**
 * Asks about the file first, because the page never hears why a download failed.
 * @param {string} path
 * @param {number} [version]
 */
export async function startDownload(path, version) {
  await get("stat", { path });
  saveURL(url("files", { path, query: { version } }));
}

/** @param {string} path */
export const download = (path) => startDownload(path).catch((error) => toast("bad", sentence(error.message)));

/**
 * Warns of the grants on or below a path, which stay when its files go.
 * @param {string} path
 */
function grantsLeftBehind(path) {
  const warning = h("div", { role: "status" });
  get("grants", { path }).then(({ grants }) => {
    const left = /** @type {import("../api.js").Grant[]} */ (grants).filter((g) => covers(path, g.path));
    if (left.length === 0) return;
    const holders = [...new Set(left.map((g) => g.who))];
    fill(warning, notice("warn", h("p", {},
      "Sharing belongs to the present name and does not follow the files. Whatever is later stored under this name will be open to ",
      holders.slice(0, 5).map((who, i) => [i > 0 && ", ", named(who)]),
      holders.length > 5 && ` and ${count(holders.length - 5, "other")}`, ".")));
  }, () => fill(warning, notice("warn", "It could not be checked whether this is shared. Any sharing stays with the present name.")));
  return warning;
}

/** @param {Info} info */
export function rename(info) {
  const old = baseOf(info.path);
  const name = input({ name: "name", value: old, required: true });
  async function submit() {
    const to = `${parentOf(info.path)}/${checkName(name.value)}`;
    if (to === info.path) return;
    await call("POST", "move", { body: { from: info.path, to } });
    toast("good", "Renamed to ", named(baseOf(to)), ".");
  }
  const closed = ask({ title: `Rename ${info.type}`, subject: named(old), action: "Rename", submit }, field("New name", name), grantsLeftBehind(info.path));
  const extension = info.type === "file" ? old.lastIndexOf(".") : -1;
  name.setSelectionRange(0, extension > 0 ? extension : old.length);
  return closed;
}

/** @param {Info} info */
export function remove(info) {
  const isFolder = info.type === "folder";
  async function submit() {
    // If-Match keeps a version that arrived since the listing from going unseen.
    const options = isFolder ? { query: { recursive: true } } : { headers: { "If-Match": `"${info.etag}"` } };
    const { files } = await call("DELETE", "files", { path: info.path, ...options });
    toast("good", `Deleted ${count(files, "file")}.`);
  }
  return ask({ title: `Delete ${info.type}?`, subject: named(baseOf(info.path)), action: "Delete", danger: true, submit },
    h("p", {}, isFolder ? "Every file in this folder is deleted, with all its versions." : "Every version of this file is deleted.", " This cannot be undone."),
    grantsLeftBehind(info.path));
}

/**
 * Opens a folder that does not exist yet. It comes into being with its first file.
 * @param {string} parent
 */
export function newFolder(parent) {
  const name = input({ name: "name", required: true });
  const submit = async () => (location.hash = linkTo(`${parent}/${checkName(name.value)}`));
  return ask({ title: "New folder", action: "Create", submit }, field("Name", name, "The folder is kept once it holds a file."));
}
