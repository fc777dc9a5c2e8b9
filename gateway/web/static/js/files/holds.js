// Setting and releasing legal holds.

import { call } from "../api.js";
import { h, named } from "../dom.js";
import { ask } from "../ui/dialog.js";
import { toast } from "../ui/feedback.js";

/** @param {string} path */
export function setHold(path) {
  const submit = () => call("PUT", "holds", { path }).then(() => toast("good", "The legal hold is set."));
  return ask({ title: "Set a legal hold?", subject: named(path), action: "Set hold", submit },
    h("p", {}, "Every version here is kept until a manager releases the hold, with whatever is added later. Files can still be changed or deleted, but stay in the trash, and cannot be moved elsewhere."));
}

/** @param {string} path */
export function releaseHold(path) {
  const submit = () => call("DELETE", "holds", { path }).then(() => toast("good", "The legal hold is released."));
  return ask({ title: "Release the legal hold?", subject: named(path), action: "Release hold", danger: true, submit },
    h("p", {}, "Deleted files that only this hold kept are erased once the trash's period has passed again. If the space has no trash, they are erased at once."));
}
