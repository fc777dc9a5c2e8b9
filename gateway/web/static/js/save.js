// Hands files to the browser to save.

import { h } from "./dom.js";

/**
 * Starts a download, which the browser streams to disk.
 * @param {string} href
 * @param {string} [name] by default, the name that the gateway gives
 */
export function saveURL(href, name = "") {
  h("a", { href, download: name }).click();
}

/**
 * Saves text under a type that no browser displays.
 * @param {string} text
 * @param {string} name
 */
export function saveText(text, name) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  saveURL(href, name);
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
