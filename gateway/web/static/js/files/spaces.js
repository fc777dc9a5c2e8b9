// The page that lists the member's spaces.

import { get } from "../api.js";
import { h, named } from "../dom.js";
import { byName, period } from "../format.js";
import { linkTo } from "../paths.js";
import { badge, button, iconButton, pageHead } from "../ui/controls.js";
import { empty } from "../ui/feedback.js";
import { Listing } from "../ui/listing.js";
import { actionColumn } from "../ui/table.js";
import { folderLink, nameCell } from "./parts.js";
import { rightBadge } from "./rights.js";
import { share } from "./share.js";
import { createSpace } from "./spaceactions.js";

/** @typedef {import("../api.js").Space} Space */

/** @param {Space} space */
const safeguards = ({ keep_deleted: kept, log_reads: logsReads }) => [
  kept ? badge(`Trash: ${period(kept)}`, "", "trash") : badge("No trash"), " ", logsReads && badge("Reads recorded", "", "eye"),
];

/** @param {import("../shell.js").Visit} visit */
export function spacesPage({ activity, signal }) {
  /** @type {import("../api.js").Grant[]} */
  let held = [];

  /** @param {Space} space */
  const actions = ({ name, right }) => right === "manage" && [
    iconButton("share", `Share ${name}`, { onclick: () => share(`/${name}`, held).then(refresh) }),
    iconButton("settings", `Settings of ${name}`, { onclick: () => (location.hash = linkTo(name, "settings")) }),
  ];

  /** @type {Listing<Space>} */
  const listing = new Listing({
    label: "Spaces",
    name: (s) => s.name,
    columns: [
      { label: "Space", compare: (a, b) => byName(a.name, b.name), cell: (s) => nameCell("space", folderLink(`/${s.name}`), h("div", { class: "narrow-only" }, rightBadge(s.right))) },
      { label: "Created by", class: "fit muted wide-only", compare: (a, b) => byName(a.creator, b.creator), cell: (s) => named(s.creator) },
      { label: "Safeguards", class: "fit wide-only", cell: safeguards },
      { label: "Your access", class: "fit wide-only", cell: (s) => rightBadge(s.right) },
      actionColumn(actions),
    ],
    whenEmpty: () => empty("space", "No spaces yet", "Create a space to store documents, or ask a colleague to share one with you."),
  });

  const refresh = () => listing.load(async () => {
    const [{ spaces }, { grants }] = await Promise.all([get("spaces", { signal }), get("grants", { signal })]);
    held = grants;
    return spaces;
  });

  refresh();
  activity.watch("", refresh, signal);
  return [
    pageHead({
      title: "Files",
      below: "A space holds the documents of one matter or project. Only those you share it with can read them.",
      actions: button("New space", { kind: "primary", icon: "plus", onclick: createSpace }),
    }),
    listing.element,
  ];
}
