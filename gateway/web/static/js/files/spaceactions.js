// Creating, rekeying and deleting spaces.

import { call } from "../api.js";
import { h, named, uniqueID } from "../dom.js";
import { sentence } from "../format.js";
import { linkTo } from "../paths.js";
import { field, input } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { toast } from "../ui/feedback.js";

const commonCodes = {
  xor: "3 nodes, survives the loss of 1",
  "rs-3+2": "5 nodes, survives the loss of 2",
  "rs-4+2": "6 nodes, survives the loss of 2",
  "rs-6+3": "9 nodes, survives the loss of 3",
  "copy-3": "3 full copies",
};

export function createSpace() {
  const codes = h("datalist", { id: uniqueID() }, Object.entries(commonCodes).map(([value, text]) => h("option", { value }, text)));
  const name = input({ name: "name", required: true });
  const code = input({ name: "code", list: codes.id, placeholder: "xor" });
  const logReads = input({ type: "checkbox", name: "log_reads" });
  async function submit() {
    /** @type {import("../api.js").Space} */
    const space = await call("POST", "spaces", { body: { name: name.value.trim(), code: code.value.trim(), log_reads: logReads.checked } });
    if (space.warning) toast("warn", sentence(space.warning));
    location.hash = linkTo(space.name);
  }
  return ask({ title: "New space", subject: "These settings cannot be changed later.", action: "Create space", submit },
    field("Name", name, "Every organisation can see this name. The names of files in the space are encrypted."),
    field("Erasure code", code, "The default, xor, survives the loss of one node. rs-4+2 survives two, and needs six."),
    field("Record every read on the ledger", logReads, "Gives proof of delivery."),
    codes);
}

/** @param {string} space */
export const rekey = (space) => call("POST", "spaces", { path: `/${space}/rekey` });

/** @param {string} space */
export function confirmRekey(space) {
  const submit = () => rekey(space).then(() => toast("good", "The space has new keys."));
  return ask({ title: "Change keys?", subject: named(space), action: "Change keys", submit },
    h("p", {}, "Only those who have access now get the new keys, so nobody removed earlier can decrypt versions stored from now on. Existing versions keep their keys."));
}

/** @param {string} space */
export function removeSpace(space) {
  const submit = () => call("DELETE", "spaces", { path: `/${space}` }).then(() => toast("good", "Deleted the space."));
  return ask({ title: "Delete space?", subject: named(space), action: "Delete", danger: true, submit },
    h("p", {}, "The space must be empty. Everyone's access to it ends. This cannot be undone."));
}
