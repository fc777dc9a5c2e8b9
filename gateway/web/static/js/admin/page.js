// The administrators' section.

import { h } from "../dom.js";
import { namesOf } from "../paths.js";
import { pageHead, tabs } from "../ui/controls.js";
import { empty } from "../ui/feedback.js";
import { keysPanel, tokensPanel } from "./credentials.js";
import { membersPanel } from "./members.js";
import { peoplePanel } from "./people.js";
import { rolesPanel } from "./roles.js";
import { votesPanel } from "./votes.js";

const panels = [
  { id: "members", title: "Members", draw: membersPanel },
  { id: "roles", title: "Roles", draw: rolesPanel },
  { id: "sign-in", title: "Sign-in", draw: peoplePanel },
  { id: "tokens", title: "Tokens", draw: tokensPanel },
  { id: "s3", title: "S3 keys", draw: keysPanel },
  { id: "votes", title: "Votes", draw: votesPanel },
];

/** @param {{id: string}} panel */
const address = ({ id }) => `#/admin/${id}`;

/** @param {import("../shell.js").Visit} visit */
export function adminPage(visit) {
  const title = "Administration";
  if (!visit.member.admin) {
    return [pageHead({ title }), h("div", { class: "card" }, empty("lock", "For administrators", "Only an administrator of your organisation can use this page."))];
  }
  const panel = panels.find(({ id }) => id === namesOf(visit.path)[0]) ?? panels[0];
  return [pageHead({ title: `${title} of ${visit.member.org}` }), tabs(title, panels.map((p) => [address(p), p.title]), address(panel)), ...panel.draw(visit)];
}
