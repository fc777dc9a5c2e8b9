// A field for the name of a member or a role.

import { get } from "./api.js";
import { fill, h, uniqueID } from "./dom.js";
import { field, input } from "./ui/controls.js";

/**
 * Suggests the members, and with `roles` the roles too. Without the suggestions a name can still be typed.
 * @param {string} label
 * @param {{roles?: boolean, required?: boolean, hint?: string, except?: string}} options
 */
export function principalField(label, { roles = false, required = true, hint, except }) {
  const list = h("datalist", { id: uniqueID() });
  Promise.all([get("members"), roles ? get("roles") : { roles: [] }]).then(([{ members }, found]) => {
    const offered = [...members, ...found.roles].filter((p) => !p.revoked && p.name !== except);
    fill(list, offered.map((p) => h("option", { value: p.name })));
  }, () => {});
  const control = input({ list: list.id, required, placeholder: "name@organisation" });
  const element = field(label, control, hint);
  element.append(list);
  return { element, control };
}
