// Loading, empty and failed states, notices and toasts.

import { fill, h } from "../dom.js";
import { sentence } from "../format.js";
import { button } from "./controls.js";
import { icon } from "./icons.js";

/** @typedef {import("../dom.js").Content} Content */

const toneIcons = /** @type {const} */ ({ info: "info", good: "done", warn: "alert", bad: "error" });

/**
 * @param {keyof typeof toneIcons} tone
 * @param {...Content} content
 */
export const notice = (tone, ...content) => h("div", { class: `notice ${tone}` }, icon(toneIcons[tone]), h("div", {}, ...content));

/** @param {Error} error */
export function errorNotice(error) {
  const element = notice("bad", sentence(error.message));
  element.role = "alert";
  return element;
}

export const loading = (text = "Loading…") => h("div", { class: "state loading", role: "status" }, h("div", { class: "spinner" }), h("p", {}, text));

/**
 * @param {import("./icons.js").IconName} name
 * @param {string} title
 * @param {Content} text
 * @param {Content} [action]
 */
export const empty = (name, title, text, action) => h("div", { class: "state" }, icon(name), h("h2", {}, title), h("p", {}, text), action);

/** @type {Record<number, string>} */
const failures = { 403: "You do not have access", 404: "Not found" };

/**
 * @param {Error & {status?: number}} error
 * @param {() => void} retry
 */
export function failed(error, retry) {
  return h("div", { class: "state bad", role: "alert" },
    icon("alert"),
    h("h2", {}, failures[error.status ?? 0] ?? "This could not be loaded"),
    error.status === 403 && h("p", {}, "It may not be shared with you, or the sharing may have ended. Ask whoever manages it."),
    h("p", {}, error.status === 403 ? h("small", {}, sentence(error.message)) : sentence(error.message)),
    button("Try again", { onclick: retry }));
}

/**
 * Fills an element with what produce gives, showing the wait and any failure.
 * @param {HTMLElement} element
 * @param {() => Promise<Content>} produce
 */
export async function load(element, produce) {
  fill(element, loading());
  try {
    fill(element, await produce());
  } catch (error) {
    fill(element, failed(error, () => load(element, produce)));
  }
}

/**
 * Shows a message for a few seconds, and has screen readers speak it.
 * @param {keyof typeof toneIcons} tone
 * @param {...Content} content
 */
export function toast(tone, ...content) {
  const element = notice(tone, h("p", {}, ...content));
  document.getElementById("toasts")?.replaceChildren(element);
  setTimeout(() => element.remove(), tone === "bad" || tone === "warn" ? 12000 : 4000);
}

/** @param {Error} error */
export const toastError = (error) => toast("bad", sentence(error.message));

/**
 * Runs an action, unless its control is already waiting for one, and shows a failure
 * in outcome. The control is not disabled, since that would take focus from it.
 * @param {HTMLElement} control
 * @param {HTMLElement} outcome
 * @param {() => Promise<unknown>} action
 */
export async function attempt(control, outcome, action) {
  if (control.ariaDisabled) return;
  control.ariaDisabled = "true";
  fill(outcome);
  try {
    await action();
  } catch (error) {
    if (outcome.isConnected) fill(outcome, errorNotice(error));
    else toastError(error);
  } finally {
    control.ariaDisabled = null;
  }
}
