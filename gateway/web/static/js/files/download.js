// Downloads of files, and of folders as ZIP files. The page never hears why a download
// failed, so it asks the gateway first whether it will be refused.

import { get, url } from "../api.js";
import { count, size } from "../format.js";
import { baseOf, parentOf } from "../paths.js";
import { saveURL } from "../save.js";
import { toast, toastError } from "../ui/feedback.js";

/** @typedef {import("../api.js").Info} Info */

// The gateway reads no more than 64 KiB of a request's address and headers.
const longestAddress = 56000;

/**
 * @param {string} path
 * @param {number} [version]
 */
export async function startDownload(path, version) {
  await get("stat", { path });
  saveURL(url("files", { path, query: { version } }));
}

/** @param {string} path */
export const download = (path) => startDownload(path).catch(toastError);

/**
 * @param {string} path a folder
 * @param {string[]} [names] those in it that are wanted; by default, all
 */
export async function downloadZip(path, names = []) {
  try {
    const address = url("archive", { path, query: { name: names } });
    if (address.length > longestAddress) throw new Error("Too many items are selected for one ZIP file. Select fewer, or download the whole folder.");
    const { files, bytes } = await get("archive", { path, query: { name: names, dry_run: true } });
    saveURL(address);
    toast("info", `Downloading ${count(files, "file")} (${size(bytes)}) as a ZIP file.`);
  } catch (error) {
    toastError(error);
  }
}

/**
 * Downloads one file as it is, and anything else as a ZIP file.
 * @param {Info[]} items all from one folder
 */
export function downloadItems(items) {
  const [{ path, type }] = items;
  if (items.length > 1) return downloadZip(parentOf(path), items.map((item) => baseOf(item.path)));
  return type === "file" ? download(path) : downloadZip(path);
}
