// The member's choice of getting the inbox's news by e-mail.

import { call, get } from "../api.js";
import { field, input } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { toast } from "../ui/feedback.js";

export async function chooseMail() {
  const present = await get("me/mail");
  const address = input({ type: "email", value: present.address, autocomplete: "email" });
  const names = input({ type: "checkbox", checked: present.names });
  async function submit() {
    if (address.value) await call("PUT", "me/mail", { body: { address: address.value, names: names.checked } });
    else await call("DELETE", "me/mail");
    toast("good", address.value ? "You will get an e-mail when something arrives." : "You will get no e-mails.");
  }
  return ask({ title: "E-mail notices", subject: "Be told when something arrives in your inbox.", action: "Save", submit },
    field("Your e-mail address", address, "Leave it empty to get none."),
    field("Include the names of files and folders", names, "E-mail is not confidential, and a name can say a lot."));
}
