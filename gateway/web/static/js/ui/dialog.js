// Modal dialogs. The browser's own element traps focus and closes on Escape.

import { h, refocus, uniqueID } from "../dom.js";
import { button, iconButton } from "./controls.js";
import { attempt } from "./feedback.js";

/** @typedef {import("../dom.js").Content} Content */

/**
 * Opens a dialog, which leaves the page when it closes.
 * @param {{title: Content, subject?: Content, size?: "wide" | "full", tools?: Content}} head
 * @param {...Content} content
 */
export function openDialog({ title, subject, size, tools }, ...content) {
  const opener = document.activeElement;
  const id = uniqueID();
  const dialog = h("dialog", { class: size, "aria-labelledby": id },
    h("header", {},
      h("div", { id }, h("h2", { tabindex: -1 }, title), subject && h("p", { class: "muted" }, subject)),
      tools,
      iconButton("close", "Close", { onclick: () => dialog.close() })),
    h("div", { class: "stack" }, ...content));
  dialog.addEventListener("close", () => {
    dialog.remove();
    if (document.activeElement === document.body) refocus(opener);
  });
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/**
 * Opens a form that stays open, showing the error, until submit succeeds. A
 * dangerous one starts with focus on Cancel. It resolves when the dialog closes.
 * @param {{title: string, subject?: Content, action: string, danger?: boolean, submit: () => Promise<unknown>}} options
 * @param {...Content} content
 * @returns {Promise<unknown>}
 */
export function ask({ title, subject, action, danger, submit }, ...content) {
  const outcome = h("div");
  const accept = button(action, { kind: danger ? "danger" : "primary", type: "submit" });
  const cancel = button("Cancel", { onclick: () => dialog.close() });
  const form = h("form", { class: "stack" }, ...content, outcome, h("div", { class: "row buttons" }, cancel, accept));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    attempt(accept, outcome, () => submit().then(() => dialog.close()));
  });
  const dialog = openDialog({ title, subject }, form);
  const first = /** @type {HTMLElement | null} */ (form.querySelector("input, select"));
  (first ?? (danger ? cancel : accept)).focus();
  return closed(dialog);
}

/**
 * Resolves when a dialog closes.
 * @param {HTMLDialogElement} dialog
 * @returns {Promise<unknown>}
 */
export const closed = (dialog) => new Promise((resolve) => dialog.addEventListener("close", resolve));

/** Closes every dialog, as when the page under them changes. */
export function closeDialogs() {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
}
