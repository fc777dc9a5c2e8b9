// Takes files and whole folders from the file chooser, or from a drop on the page.

import { fill, h, named } from "../dom.js";
import { toast, toastError } from "../ui/feedback.js";
import { icon } from "../ui/icons.js";

/** @typedef {{name: string, file?: File}} Picked A file, or with none an empty folder, named by its path within what was picked. */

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
  const readSome = () => new Promise((resolve, reject) => reader.readEntries(resolve, reject));
  let some = await readSome();
  if (some.length === 0) yield { name };
  for (; some.length > 0; some = await readSome()) {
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
  if (picked.length === 0) throw new Error("There are no files in what you dropped.");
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
  const message = h("p");
  const overlay = h("div", { class: "drop-zone", hidden: true }, message);
  const refusal = () => h("span", {}, "You cannot add files to ", named(folder), ".");
  /** @param {DragEvent} event */
  function take(event) {
    if (!event.dataTransfer?.types.includes("Files") || document.querySelector("dialog[open]")) return null;
    event.preventDefault();
    return event.dataTransfer;
  }
  /** @param {DragEvent} event */
  function hover(event) {
    if (!take(event) || !overlay.hidden) return;
    overlay.className = allowed() ? "drop-zone info" : "drop-zone bad";
    fill(message, allowed() ? [icon("upload"), h("span", {}, "Drop to upload to ", named(folder))] : [icon("error"), refusal()]);
    overlay.hidden = false;
  }
  document.addEventListener("dragenter", take, { signal });
  document.addEventListener("dragover", hover, { signal });
  overlay.addEventListener("dragleave", () => (overlay.hidden = true));
  document.addEventListener("drop", (event) => {
    overlay.hidden = true;
    const transfer = take(event);
    if (!transfer) return;
    if (allowed()) dropped(transfer).then(onPicked, toastError);
    else toast("bad", "Nothing was uploaded. ", refusal(), " Ask one of its managers for that access.");
  }, { signal });
  return overlay;
}
