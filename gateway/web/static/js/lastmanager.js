// The question that comes before a space is left with no manager.

import { h } from "./dom.js";
import { sentence } from "./format.js";
import { field, input } from "./ui/controls.js";
import { ask } from "./ui/dialog.js";

/**
 * Makes a change. If it would leave a space without a manager, it asks first.
 * @template T
 * @param {(force: boolean) => Promise<T>} change
 * @returns {Promise<T | undefined>} undefined when the member declines
 */
export async function keepingManager(change) {
  let refusal;
  try {
    return await change(false);
  } catch (error) {
    if (error.reason !== "last_manager") throw error;
    refusal = error.message;
  }
  let result;
  const understood = input({ type: "checkbox", required: true });
  await ask({ title: "Leave a space without a manager?", action: "Remove last manager", danger: true, submit: async () => (result = await change(true)) },
    h("p", {}, "Nobody will ever again be able to share the space or change its keys. To avoid that, cancel and let someone else manage it first."),
    h("small", { class: "muted" }, sentence(refusal)),
    field("I understand that this cannot be undone", understood));
  return result;
}
