// Takes files and whole folders from the file chooser, or from a drop on the page.

import { h, named } from "../dom.js";
import { sentence } from "../format.js";
import { toast } from "../ui/feedback.js";
import { icon } from "../ui/icons.js";

/** @typedef {{name: string, file: File}} Picked A file, named by its path within what was picked. */

/**
 * Returns a hidden input, to be clicked by a visible button.
 * @param {(picked: Picked[]) => void} onPicked
 * @param {Record<string, boolean>} attributes
 */
export function picker(onPicked, attributes) {
  const chooser = h("input", { type: "file", hidden: true, ...attributes });
  chooser.addEventListener("change", () => {
    onPicked([...(chooser.files ?? [])].map((file) => ({ name: file.webkitRelativePath || file.name, file })));
    chooser.value = "";
  });
  return chooser;
}

/**
 * @param {any} entry a FileSystemFileEntry or FileSystemDirectoryEntry
 * @returns {AsyncGenerator<Picked>}
 */
async function* walk(entry, prefix = "") {
  const name = prefix + entry.name;
  if (entry.isFile) {
    yield { name, file: await new Promise((resolve, reject) => entry.file(resolve, reject)) };
    return;
  }
  const reader = entry.createReader();
  for (;;) {
    const some = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (some.length === 0) return;
    for (const child of some) yield* walk(child, `${name}/`);
  }
}

/** @param {DataTransfer} transfer */
async function dropped(transfer) {
  // The browser empties the transfer at the first await.
  const items = [...transfer.items].map((item) => ({ entry: item.webkitGetAsEntry(), file: item.getAsFile() }));
  /** @type {Picked[]} */
  const picked = [];
  for (const { entry, file } of items) {
    if (entry?.isDirectory) for await (const found of walk(entry)) picked.push(found);
    else if (file) picked.push({ name: file.name, file });
  }
  if (picked.length === 0) throw new Error("There are no files in what you dropped. Empty folders are not stored.");
  return picked;
}

/**
 * Makes the whole window take drops until signal aborts. Returns the overlay that
 * shows while files are dragged over it.
 * @param {string} folder
 * @param {() => boolean} allowed
 * @param {(picked: Picked[]) => void} onPicked
 * @param {AbortSignal} signal
 */
export function dropZone(folder, allowed, onPicked, signal) {
  const overlay = h("div", { class: "drop-zone", hidden: true }, h("p", {}, icon("upload"), h("span", {}, "Drop to upload to ", named(folder))));
  /** @param {DragEvent} event */
  function take(event) {
    if (!event.dataTransfer?.types.includes("Files") || !allowed() || document.querySelector("dialog[open]")) return null;
    event.preventDefault();
    return event.dataTransfer;
  }
  document.addEventListener("dragenter", take, { signal });
  document.addEventListener("dragover", (event) => (overlay.hidden = !take(event)), { signal });
  overlay.addEventListener("dragleave", () => (overlay.hidden = true));
  document.addEventListener("drop", (event) => {
    overlay.hidden = true;
    const transfer = take(event);
    if (transfer) dropped(transfer).then(onPicked, (error) => toast("bad", sentence(error.message)));
  }, { signal });
  return overlay;
}
