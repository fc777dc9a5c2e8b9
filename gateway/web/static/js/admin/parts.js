// Pieces that the administrators' panels have in common.

import { get } from "../api.js";
import { fill, h, named } from "../dom.js";
import { byName } from "../format.js";
import { button, field, input, select } from "../ui/controls.js";
import { openDialog } from "../ui/dialog.js";
import { attempt, errorNotice, notice } from "../ui/feedback.js";

/** @typedef {import("../dom.js").Content} Content */

/**
 * Says what a panel is for, beside its main button.
 * @param {Content} text
 * @param {Content} [action]
 */
export const intro = (text, action) => h("div", { class: "intro" }, h("p", { class: "muted" }, text), action);

/**
 * A choice among the members whose keys this gateway has, since it can act for no others.
 * @param {string} [chosen]
 */
export function localMemberField(chosen) {
  const control = select({ required: true }, []);
  const element = field("Member", control);
  get("gateway").then((/** @type {{members: string[]}} */ { members }) => {
    fill(control, h("option", { value: "" }, "Choose a member"), members.sort(byName).map((name) => h("option", { value: name, selected: name === chosen }, name)));
  }, (error) => element.append(errorNotice(error)));
  return { element, control };
}

/**
 * @param {string} label
 * @param {string} value
 * @param {HTMLElement} outcome
 */
function copyable(label, value, outcome) {
  const box = input({ readonly: true, value, onfocus: () => box.select() });
  const onclick = () => attempt(copy, outcome, async () => {
    await navigator.clipboard.writeText(value);
    fill(outcome, notice("good", `${label} copied.`));
  });
  const copy = button("Copy", { "aria-label": `Copy ${label}`, onclick });
  return h("div", { class: "copyable" }, field(label, box), copy);
}

/**
 * Shows secrets that the gateway gives only once.
 * @param {string} title
 * @param {string} member whom they let someone act as
 * @param {Record<string, string | undefined>} values by their labels
 */
export function showSecrets(title, member, values) {
  const outcome = h("div", { role: "status" });
  openDialog({ title, subject: named(member), size: "wide" },
    notice("warn", h("p", {}, "Copy this now: it is not shown again. Whoever has it can act as ", named(member), ".")),
    Object.entries(values).map(([label, value]) => value && copyable(label, value, outcome)),
    outcome);
}

/**
 * A notice that lists names in full, or nothing if there are none.
 * @param {"info" | "good" | "warn"} tone
 * @param {Content} lead
 * @param {string[]} names
 */
export function nameList(tone, lead, names) {
  return names.length > 0 && notice(tone, h("p", {}, lead), h("ul", {}, names.map((name) => h("li", {}, h("strong", {}, named(name))))));
}
