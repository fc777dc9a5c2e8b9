// Removing a member who leaves, and handing its spaces to a successor.

import { call } from "../api.js";
import { h, named } from "../dom.js";
import { sentence } from "../format.js";
import { keepingManager } from "../lastmanager.js";
import { principalField } from "../principals.js";
import { field, input } from "../ui/controls.js";
import { ask, openDialog } from "../ui/dialog.js";
import { notice } from "../ui/feedback.js";
import { nameList } from "./parts.js";

/** @typedef {{name: string, roles_to_rotate: string[], handed_over?: string[], spaces_without_manager: string[], warning?: string}} Dismissal */

/**
 * @param {Dismissal} result
 * @param {string} successor
 */
function report({ name, handed_over: handed = [], spaces_without_manager: unmanaged, roles_to_rotate: roles, warning }, successor) {
  openDialog({ title: "Member removed", subject: named(name) },
    notice("good", h("p", {}, named(name), " no longer has access to anything.")),
    nameList("good", [named(successor), " now manages:"], handed),
    nameList("warn", "These spaces are left with no manager:", unmanaged),
    nameList("warn", "Ask the administrators of these roles to take the member out. Until then nothing can be shared with them:", roles),
    warning && notice("warn", sentence(warning)));
}

/** @param {string} member */
export async function dismiss(member) {
  const path = `/${member}`;
  /** @type {Dismissal} */
  const { spaces_without_manager: alone, warning } = await call("DELETE", "members", { path, query: { dry_run: true } });
  const needsSuccessor = alone.length > 0 || Boolean(warning);
  const successor = principalField(needsSuccessor ? "Successor" : "Successor (optional)", {
    roles: true, required: needsSuccessor, except: member, hint: "A person or a role. They will manage those spaces, and can read everything in them.",
  });
  const without = input({ type: "checkbox", onchange: () => (successor.control.required = !without.checked) });
  /** @type {Dismissal | undefined} */
  let result;
  const chosen = () => successor.control.value.trim();
  async function submit() {
    result = await keepingManager((force) => call("DELETE", "members", { path, query: { successor: chosen(), force } }));
  }
  await ask({ title: "Remove this member?", subject: named(member), action: "Remove member", danger: true, submit },
    h("p", {}, "All of the member's access ends at once, and this cannot be undone. The files stay."),
    nameList("info", "Nobody else manages these spaces:", alone),
    warning && notice("warn", sentence(warning)),
    successor.element,
    needsSuccessor && field("Go ahead with no successor", without, "Nobody can then ever share those spaces again."));
  if (result) report(result, chosen());
}
