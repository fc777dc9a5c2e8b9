// The form that filters the audit log. Its fields are named as the API's parameters.

import { h } from "../dom.js";
import { button, field, input, select } from "../ui/controls.js";
import { actions } from "./entries.js";

/**
 * @param {URLSearchParams} initial
 * @param {() => void} onChange
 */
export function filterForm(initial, onChange) {
  /** @type {(name: string, attributes: Record<string, string>) => HTMLInputElement} */
  const box = (name, attributes) => Object.assign(input({ name, ...attributes }), { value: initial.get(name) ?? "" });
  const action = select({ name: "action" }, [["", "Any"], ...Object.entries(actions).map(([value, [label]]) => [value, label])]);
  action.selectedIndex = Math.max(0, [...action.options].findIndex((option) => option.value === initial.get("action")));
  /** @param {Event} event */
  const onsubmit = (event) => {
    event.preventDefault();
    onChange();
  };
  const clear = () => {
    form.reset();
    onChange();
  };
  const form = h("form", { class: "card padded filters", "aria-label": "Filters", onsubmit },
    field("Member", box("member", { placeholder: "name@org" })),
    field("Organisation", box("org", { placeholder: "Any" })),
    field("Space", box("space", { placeholder: "Any" })),
    field("Action", action),
    field("File or folder", box("path", { placeholder: "/space/folder/file" })),
    field("From", box("since", { type: "datetime-local", max: "9999-12-31T23:59" })),
    field("Before", box("until", { type: "datetime-local", max: "9999-12-31T23:59" })),
    h("div", { class: "row" }, button("Clear", { onclick: clear }), button("Apply", { kind: "primary", type: "submit" })));
  return form;
}

/**
 * Returns the fields that are filled in.
 * @param {HTMLFormElement} form
 */
export function chosen(form) {
  return Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, String(value).trim()]).filter(([, value]) => value));
}

/**
 * Turns the form's local times into the API's.
 * @param {Record<string, string>} filters
 */
export function toQuery({ since, until, ...rest }) {
  return { ...rest, since: since && new Date(since).toISOString(), until: until && new Date(until).toISOString() };
}
