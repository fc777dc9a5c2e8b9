// Does one thing to each of the items that the member selected.

import { count } from "../format.js";

const parallel = 4;
const mostReasons = 3;

/**
 * Returns a function that acts on the items. One that fails does not stop the others,
 * and calling the function again tries only those that failed.
 * @template T
 * @param {T[]} items
 * @param {(item: T) => Promise<unknown>} act
 */
export function batch(items, act) {
  const left = new Set(items);
  return async () => {
    /** @type {Error[]} */
    const errors = [];
    const queue = [...left].values();
    await Promise.all(Array.from({ length: parallel }, async () => {
      for (const item of queue) await act(item).then(() => left.delete(item), (error) => errors.push(error));
    }));
    if (errors.length === 0) return;
    if (items.length === 1) throw errors[0];
    const reasons = [...new Set(errors.map((error) => error.message))].slice(0, mostReasons);
    throw new Error(`${errors.length} of ${count(items.length, "item")} failed: ${reasons.join("; ")}`);
  };
}
