// Buttons, fields and other small parts that every page uses.

import { h, uniqueID } from "../dom.js";
import { icon } from "./icons.js";

/** @typedef {import("../dom.js").Content} Content */
/** @typedef {import("./icons.js").IconName} IconName */

/**
 * @param {string} label
 * @param {{kind?: string, icon?: IconName} & Record<string, any>} [options] the rest are attributes
 */
export function button(label, { kind = "", icon: name, ...attributes } = {}) {
  return h("button", { type: "button", class: `button ${kind}`, ...attributes }, name && icon(name), label);
}

/**
 * A button with no visible text. Its label is also its key for keeping focus.
 * @param {IconName} name
 * @param {string} label
 * @param {Record<string, any>} attributes
 */
export function iconButton(name, label, attributes) {
  return button("", { kind: "quiet square", icon: name, "aria-label": label, title: label, "data-key": label, ...attributes });
}

/**
 * Ties a label and a hint to a control.
 * @param {string} label
 * @param {HTMLInputElement | HTMLSelectElement} control
 * @param {Content} [hint]
 */
export function field(label, control, hint) {
  control.id = uniqueID();
  if (hint) control.setAttribute("aria-describedby", `${control.id}-hint`);
  return h("div", { class: control.type === "checkbox" ? "field check" : "field" },
    h("label", { for: control.id }, label),
    control,
    hint && h("small", { id: `${control.id}-hint`, class: "muted" }, hint));
}

/** @param {Record<string, any>} attributes */
export const input = (attributes) => h("input", { autocomplete: "off", autocapitalize: "none", spellcheck: "false", ...attributes });

/**
 * @param {Record<string, any>} attributes
 * @param {string[][]} choices each a value and its label
 * @param {string} [chosen]
 */
export function select(attributes, choices, chosen) {
  return h("select", attributes, choices.map(([value, label]) => h("option", { value, selected: value === chosen }, label)));
}

/**
 * @param {string} text
 * @param {string} [tone] info, good, warn or bad
 * @param {IconName} [name]
 */
export const badge = (text, tone = "", name) => h("span", { class: `badge ${tone}` }, name && icon(name), text);

/**
 * Lists labelled values, and leaves out those that are empty.
 * @param {Record<string, Content>} values
 */
export function facts(values) {
  const given = Object.entries(values).filter(([, value]) => value || value === 0);
  return h("dl", { class: "facts" }, given.map(([label, value]) => [h("dt", {}, label), h("dd", {}, value)]));
}

/**
 * The top of a page.
 * @param {{title: Content, above?: Content, below?: Content, actions?: Content}} parts
 */
export function pageHead({ title, above, below, actions }) {
  return h("header", { class: "page-head" },
    h("div", {}, above, h("h1", { tabindex: -1 }, title), below && h("p", { class: "muted" }, below)),
    actions);
}

/**
 * Links to the pages of one section.
 * @param {string} label
 * @param {string[][]} pages each an address and its title
 * @param {string} current the address of the page on show
 */
export function tabs(label, pages, current) {
  return h("nav", { class: "tabs", "aria-label": label }, pages.map(([href, title]) => h("a", { href, "aria-current": href === current && "page" }, title)));
}

/** The product's mark and name. */
export const brand = () => h("div", { class: "brand" }, h("img", { src: "logo.svg", alt: "", width: 28, height: 28 }), "DecStore");
