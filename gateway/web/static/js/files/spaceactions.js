// Creating, rekeying and deleting spaces.

import { call, get } from "../api.js";
import { fill, h, named, someNamed, uniqueID } from "../dom.js";
import { secondsInDay, sentence } from "../format.js";
import { linkTo } from "../paths.js";
import { field, input } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { toast } from "../ui/feedback.js";

const trashDays = 30;

const commonCodes = {
  xor: "3 nodes, survives the loss of 1",
  "rs-3+2": "5 nodes, survives the loss of 2",
  "rs-4+2": "6 nodes, survives the loss of 2",
  "rs-6+3": "9 nodes, survives the loss of 3",
  "copy-3": "3 full copies",
};

/** Offers the organisation's recovery role, once it is known to exist. */
function recoveryOffer() {
  const box = input({ type: "checkbox", disabled: true });
  const hint = h("span", {}, "Looking for it…");
  get("me/recovery").then(({ exists, members }) => {
    box.disabled = !exists;
    if (!exists) fill(hint, "Your organisation has none yet. An administrator can set it up.");
    else fill(hint, "It can take over if you are away or leave. Your administrators and its members", members?.length > 0 && [" (", someNamed(members), ")"], " can then read the space.");
  }, (error) => fill(hint, sentence(error.message)));
  return { box, element: field("Let our recovery role manage it too", box, hint) };
}

export function createSpace() {
  const codes = h("datalist", { id: uniqueID() }, Object.entries(commonCodes).map(([value, text]) => h("option", { value }, text)));
  const name = input({ name: "name", required: true });
  const code = input({ name: "code", list: codes.id, placeholder: "xor" });
  const logReads = input({ type: "checkbox" });
  const recovery = recoveryOffer();
  async function submit() {
    const body = {
      name: name.value.trim(), code: code.value.trim(), log_reads: logReads.checked, recovery: recovery.box.checked, keep_deleted: trashDays * secondsInDay,
    };
    /** @type {import("../api.js").Space} */
    const space = await call("POST", "spaces", { body });
    if (space.warning) toast("warn", sentence(space.warning));
    location.hash = linkTo(space.name);
  }
  return ask({ title: "New space", subject: `A place for one matter or project. Deleted files stay in its trash for ${trashDays} days.`, action: "Create space", submit },
    field("Name", name, "Every organisation can see this name, so keep secrets out of it. The names of files and folders are encrypted."),
    field("Record who reads each file", logReads, "The audit log then shows every preview and download."),
    recovery.element,
    h("details", {}, h("summary", {}, "Advanced"),
      field("Erasure code", code, "The default, xor, survives the loss of one node. rs-4+2 survives two, and needs six. It cannot be changed later."), codes));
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
  async function submit() {
    await call("DELETE", "spaces", { path: `/${space}` });
    toast("good", "Deleted the space.");
    location.hash = linkTo("/");
  }
  return ask({ title: "Delete space?", subject: named(space), action: "Delete", danger: true, submit },
    h("p", {}, "The space and its trash must be empty. Everyone's access to it ends. This cannot be undone."));
}
