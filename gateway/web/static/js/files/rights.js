// The rights in plain words.

import { day } from "../format.js";
import { badge } from "../ui/controls.js";

/** @typedef {import("../api.js").Right} Right */

/** @type {Record<Right, {label: string, meaning: string}>} */
export const wording = {
  list: { label: "Can see names", meaning: "They see the names of files, but cannot open them." },
  read: { label: "Can read", meaning: "They can view and download files, but change nothing." },
  add: { label: "Can add", meaning: "They can read, and upload files and new versions. They cannot rename or delete." },
  write: { label: "Can edit", meaning: "They can read, upload, rename, move and delete." },
  manage: { label: "Can manage", meaning: "They can edit, share with others, set legal holds and empty the trash." },
};

/** @param {Right} [right] absent for a space of which only parts are shared */
export const rightBadge = (right) => badge(right ? wording[right].label : "Some items", right === "manage" ? "info" : "");

/**
 * Says when a grant ends, or that it has.
 * @param {{expires?: string, expired?: boolean, revoked?: boolean}} grant
 */
export function endBadge({ expires, expired, revoked }) {
  if (revoked) return badge("Has left", "warn");
  if (expired) return badge("Expired", "warn");
  // A grant that lasts to the end of a day ends at the first moment of the next.
  return expires ? badge(`Until ${day(new Date(Date.parse(expires) - 1).toISOString())}`) : null;
}
