// The consortium's organisations, and the votes about them.

import { call, get } from "../api.js";
import { h, named, redraw, someNamed } from "../dom.js";
import { nameCell } from "../files/parts.js";
import { byName, count, gibibyte, sentence, size } from "../format.js";
import { badge, button, field, input } from "../ui/controls.js";
import { ask, openDialog } from "../ui/dialog.js";
import { empty, load, notice, toast, toastError } from "../ui/feedback.js";
import { Listing } from "../ui/listing.js";
import { menuButton } from "../ui/menu.js";
import { actionColumn } from "../ui/table.js";
import { intro, nameList } from "./parts.js";

/** @typedef {{org: string, motion: "expel" | "readmit" | "quota", quota?: number}} Motion */
/** @typedef {Motion & {for: string[], more_needed: number, carried: boolean}} Tally */
/** @typedef {{name: string, expelled: boolean, members: number, nodes: string[], used?: number, quota?: number, votes: Tally[]}} Org */

const effects = {
  expel: "All its members and roles lose their access, and the data on its nodes is rebuilt elsewhere.",
  readmit: "Whatever is still shared with its members and roles is open to them again.",
  quota: "The limit covers the spaces that its members created, with earlier versions and the trash. Only votes for the same size count together.",
};

/** @param {Motion} motion */
function wording({ org, motion, quota }) {
  if (motion === "quota") return quota ? `Limit ${org} to ${size(quota)}` : `Lift the limit on ${org}`;
  return `${motion === "expel" ? "Expel" : "Readmit"} ${org}`;
}

/** @param {string} org */
function showExposure(org) {
  const body = h("div", { class: "stack" });
  openDialog({ title: "What needs new keys", subject: [named(org), " keeps the keys that it had."] }, body);
  load(body, async () => {
    /** @type {{roles_to_rotate: {role: string, members: string[]}[], spaces_to_rekey: string[], warning?: string}} */
    const { roles_to_rotate: roles, spaces_to_rekey: spaces, warning } = await get("orgs", { path: `/${org}/exposure` });
    return [
      nameList("warn", "First take its members out of these roles:", roles.map(({ role, members }) => `${role} (${members.join(", ")})`)),
      nameList("warn", "Ask the managers of these spaces to change the keys:", spaces),
      roles.length + spaces.length === 0 && notice("good", "Nothing is shared with it now."),
      warning && notice("warn", sentence(warning)),
      h("p", { class: "muted" }, "Also change the keys of any space that was shared with it earlier."),
    ];
  });
}

/**
 * @param {Motion} motion
 * @param {HTMLInputElement} [limit] asks for the size of a quota that is being proposed
 */
async function vote({ org, motion, quota }, limit) {
  let expelled = false;
  async function submit() {
    const bytes = limit ? Math.ceil(Number(limit.value) * gibibyte) : quota ?? 0;
    /** @type {Tally} */
    const tally = await call("PUT", "orgs", { path: `/${org}/votes/${motion}`, query: { bytes: motion === "quota" && String(bytes) } });
    toast("good", tally.carried ? `Carried: ${wording(tally)}.` : `Your vote is cast. It takes ${count(tally.more_needed, "more vote")}.`);
    expelled = tally.carried && motion === "expel";
  }
  await ask({ title: limit ? `Limit ${org}?` : `${wording({ org, motion, quota })}?`, action: "Vote for it", danger: motion === "expel", submit },
    limit && field("Limit in GiB", limit, "0 means no limit."),
    h("p", {}, effects[motion]),
    h("p", {}, "You vote for your organisation. The vote that makes a majority takes effect at once."));
  if (expelled) showExposure(org);
}

/** @param {import("../shell.js").Visit} visit */
export function votesPanel({ member, signal }) {
  const open = h("div");

  /** @param {Tally} tally */
  function openVote(tally) {
    const voted = tally.for.includes(member.org);
    const withdraw = () => call("DELETE", "orgs", { path: `/${tally.org}/votes/${tally.motion}` }).catch(toastError);
    const label = voted ? "Withdraw" : "Vote for it";
    const onclick = () => (voted ? withdraw() : vote(tally)).then(refresh);
    return h("li", {},
      h("div", {}, h("h3", {}, wording(tally)), h("p", { class: "muted" }, "For: ", someNamed(tally.for), `. It takes ${count(tally.more_needed, "more vote")}.`)),
      tally.org !== member.org && button(label, { kind: "small", "aria-label": `${label}: ${wording(tally)}`, "data-key": wording(tally), onclick }));
  }

  /** @param {Org} org */
  const actions = ({ name: org, expelled }) => org !== member.org && menuButton(`Actions for ${org}`, [
    { label: "Vote for a size limit", icon: "settings", run: () => vote({ org, motion: "quota" }, input({ type: "number", min: 0, step: "any", required: true })).then(refresh) },
    expelled && { label: "What needs new keys", icon: "key", run: () => showExposure(org) },
    expelled
      ? { label: "Vote to readmit", icon: "restore", run: () => vote({ org, motion: "readmit" }).then(refresh) }
      : { label: "Vote to expel", icon: "leave", danger: true, run: () => vote({ org, motion: "expel" }).then(refresh) },
  ]);

  /** @param {Org} org */
  const describe = ({ name, expelled, members, nodes }) => nameCell("network", [named(name), " ", expelled && badge("Expelled", "bad")],
    h("small", {}, `${count(members, "member")} · ${count(nodes.length, "node")}`));

  /** @type {Listing<Org>} */
  const listing = new Listing({
    label: "Organisations",
    name: (org) => org.name,
    columns: [
      { label: "Organisation", compare: (a, b) => byName(a.name, b.name), cell: describe },
      { label: "In use", class: "fit number muted", cell: ({ used = 0, quota }) => [size(used), Boolean(quota) && h("small", {}, `of ${size(quota ?? 0)}`)] },
      actionColumn(actions),
    ],
    whenEmpty: () => empty("network", "No organisations", "None has joined yet."),
  });

  const refresh = () => listing.load(async () => {
    /** @type {{orgs: Org[]}} */
    const { orgs } = await get("orgs", { signal });
    const votes = orgs.flatMap((org) => org.votes);
    redraw(open, votes.length > 0 && h("section", { class: "card" }, h("header", {}, h("h2", {}, "Open votes")), h("ul", { class: "settings" }, votes.map(openVote))));
    return orgs;
  });

  refresh();
  return [intro("Each organisation has one vote. A decision about one takes most of the others, and at least two."), open, listing.element];
}
