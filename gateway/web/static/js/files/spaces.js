// The page that lists the member's spaces.

import { get } from "../api.js";
import { h, named } from "../dom.js";
import { byName } from "../format.js";
import { badge, button, iconButton, pageHead } from "../ui/controls.js";
import { empty, failed, loading } from "../ui/feedback.js";
import { menuButton } from "../ui/menu.js";
import { Listing } from "../ui/table.js";
import { folderLink, nameCell, rightBadge } from "./parts.js";
import { share } from "./share.js";
import { confirmRekey, createSpace, removeSpace } from "./spaceactions.js";

/** @typedef {import("../api.js").Space} Space */

/** @param {import("../shell.js").Visit} visit */
export function spacesPage({ signal }) {
  /** @type {import("../api.js").Grant[]} */
  let held = [];

  /** @param {Space} space */
  const actions = ({ name, right }) => right === "manage" && h("div", { class: "row actions" },
    iconButton("share", `Share ${name}`, { onclick: () => share(`/${name}`, held).then(refresh) }),
    menuButton(`More actions for ${name}`, [
      { label: "Change keys", icon: "key", run: () => confirmRekey(name) },
      { label: "Delete space", icon: "trash", danger: true, run: () => removeSpace(name).then(refresh) },
    ]));

  /** @type {Listing<Space>} */
  const listing = new Listing({
    label: "Spaces",
    name: (s) => s.name,
    columns: [
      { label: "Space", compare: (a, b) => byName(a.name, b.name), cell: (s) => nameCell("space", folderLink(`/${s.name}`)) },
      { label: "Created by", class: "fit wide-only", compare: (a, b) => byName(a.creator, b.creator), cell: (s) => named(s.creator) },
      { label: "Protection", class: "fit wide-only", cell: (s) => [badge(s.code), " ", s.log_reads && badge("Reads recorded", "", "history")] },
      { label: "Your access", class: "fit", cell: (s) => rightBadge(s.right) },
      { label: "Actions", unseen: true, class: "fit", cell: actions },
    ],
    whenEmpty: () => empty("space", "No spaces yet", "Create a space to store documents, or ask a colleague to share one with you."),
  });

  async function refresh() {
    try {
      const [{ spaces }, { grants }] = await Promise.all([get("spaces", { signal }), get("grants", { signal })]);
      held = grants;
      listing.show(spaces);
    } catch (error) {
      listing.instead(failed(error, refresh));
    }
  }

  listing.instead(loading());
  refresh();
  return [
    pageHead({
      title: "Files",
      below: "Each space has its own keys and its own protection against the loss of nodes.",
      actions: button("New space", { kind: "primary", icon: "plus", onclick: createSpace }),
    }),
    listing.element,
  ];
}
