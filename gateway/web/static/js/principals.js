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
  const control = input({ list: list.id, required, placeholder: "name@organisation" });
  /**
   * Offers the names that start with a prefix, and says whether there are more than those.
   * @param {string} prefix
   */
  const offer = async (prefix) => {
    /** @type {{members: string[], roles: string[], more: boolean}} */
    const found = await get("names", { query: { prefix } });
    const offered = [...found.members, ...(roles ? found.roles : [])].filter((name) => name !== except);
    fill(list, offered.map((name) => h("option", { value: name })));
    return found.more;
  };
  // A small network's names all come at once. In a large one they follow what is typed, one request at a time.
  let asked = "";
  const follow = async () => {
    const typed = control.value.trim();
    if (typed === asked) return;
    asked = typed;
    await offer(typed);
  };
  offer("").then((more) => {
    if (!more) return;
    let latest = follow().catch(() => {});
    control.addEventListener("input", () => {
      latest = latest.then(follow).catch(() => {});
    });
  }, () => {});
  const element = field(label, control, hint);
  element.append(list);
  return { element, control };
}
