// Shows PDF files, pictures and plain text in the browser's own viewers. The gateway
// decides what may be displayed, and under which type.

import { get, url } from "../api.js";
import { fill, h, named } from "../dom.js";
import { size, time } from "../format.js";
import { baseOf } from "../paths.js";
import { button } from "../ui/controls.js";
import { openDialog } from "../ui/dialog.js";
import { empty, load } from "../ui/feedback.js";
import { download } from "./download.js";

/** @typedef {import("../api.js").Info} Info */

const largestText = 5 << 20;

/** @param {string} path */
export const isPicture = (path) => /\.(avif|bmp|gif|jpe?g|png|webp)$/i.test(path);

/** @param {Info} info */
export function hasPreview({ path, size: bytes }) {
  if (/\.pdf$/i.test(path)) return navigator.pdfViewerEnabled;
  if (/\.(csv|json|log|md|txt)$/i.test(path)) return bytes <= largestText;
  return isPicture(path);
}

/**
 * @param {Info} info
 * @param {() => void} onFailure
 */
function viewer({ path, version }, onFailure) {
  const src = url("files", { path, query: { version, preview: true } });
  const name = baseOf(path);
  if (isPicture(path)) return h("img", { src, alt: `Preview of ${name}`, onerror: onFailure });
  // The fragment asks a PDF viewer to fit the page to the frame's width.
  return h("iframe", { src: `${src}#view=FitH&navpanes=0`, title: `Preview of ${name}` });
}

/** @param {string} path */
export function preview(path) {
  const about = h("span");
  const stage = h("div", { class: "preview" });
  const tools = button("Download", { icon: "download", onclick: () => download(path) });
  openDialog({ title: named(baseOf(path)), subject: about, size: "full", tools }, stage);
  const giveUp = () => fill(stage, empty("file", "This file cannot be shown", "Download it, and open it with another program."));
  load(stage, async () => {
    /** @type {Info} */
    const info = await get("stat", { path });
    fill(about, `${size(info.size)} · stored by `, named(info.writer ?? ""), ` on ${time(info.modified)}`);
    return viewer(info, giveUp);
  });
}
