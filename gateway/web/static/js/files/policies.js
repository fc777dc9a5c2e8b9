// A space's settings: each in plain words, with the form that changes it.

import { h } from "../dom.js";
import { count, gibibyte, period, secondsInDay, size } from "../format.js";
import { field, input, select } from "../ui/controls.js";
import { notice } from "../ui/feedback.js";

/** @typedef {import("../api.js").Space} Space */

/**
 * @typedef {object} Policy
 * @property {string} title
 * @property {(space: Space) => string} describe
 * @property {(space: Space) => {fields: import("../dom.js").Content, change: () => Partial<Space>}} edit
 */

const mostDays = 36500;

/**
 * A field for a number in some unit, where nothing means 0. Left as it is, it gives back
 * the exact value, which need not be a whole number of units.
 * @param {number | undefined} value
 * @param {number} unit
 * @param {Record<string, string | number>} attributes
 */
function amount(value = 0, unit, attributes) {
  const control = input({ type: "number", min: 0, step: "any", value: value > 0 && Number((value / unit).toPrecision(6)), ...attributes });
  return { control, read: () => (control.value === control.defaultValue ? value : Math.ceil(Number(control.value) * unit)) };
}

/** @param {Space} space */
function editRetention({ retain, governance }) {
  const days = amount(retain, secondsInDay, { max: mostDays });
  const kinds = [["manager", "A manager"], ["nobody", "Nobody, ever"]];
  const override = select({}, kinds, retain && !governance ? "nobody" : "manager");
  const warning = notice("warn", "No manager, administrator or organisation can shorten this for a version that has been stored. A mistake takes up storage until the time is up.");
  const warn = () => (warning.hidden = override.value !== "nobody");
  override.addEventListener("change", warn);
  warn();
  return {
    fields: [
      field("Days to keep each new version", days.control, "Seven years are 2,557 days. Leave it empty for no retention. Versions already stored keep their dates."),
      field("Who can erase it sooner", override),
      warning,
    ],
    change: () => ({ retain: days.read(), governance: days.read() > 0 && override.value === "manager" }),
  };
}

/** @type {Policy[]} */
export const policies = [
  {
    title: "Trash",
    describe: (s) => (s.keep_deleted ? `Deleted files can be restored for ${period(s.keep_deleted)}.` : "There is none. Anyone who can edit can erase files for good."),
    edit(space) {
      const days = amount(space.keep_deleted, secondsInDay, { max: mostDays });
      return {
        fields: field("Days in the trash", days.control, "This also applies to what is in the trash now, so a shorter time can erase files at once. Leave it empty for no trash."),
        change: () => ({ keep_deleted: days.read() }),
      };
    },
  },
  {
    title: "Earlier versions",
    describe: (s) => (s.keep_versions ? `Each file keeps its latest ${count(s.keep_versions, "version")}.` : "Every version is kept."),
    edit(space) {
      const versions = amount(space.keep_versions, 1, { step: 1 });
      return {
        fields: field("Versions to keep", versions.control, "Older ones are treated as deleted, and erased when the trash's time is up. Leave it empty to keep all."),
        change: () => ({ keep_versions: versions.read() }),
      };
    },
  },
  {
    title: "Retention",
    describe: (s) => (s.retain
      ? `${s.governance ? "Only a manager" : "Nobody"} can erase a new version in its first ${period(s.retain)}.`
      : "New versions need not be kept for any set time."),
    edit: editRetention,
  },
  {
    title: "Record of reads",
    describe: (s) => (s.log_reads ? "The audit log shows who previews or downloads each file." : "Previews and downloads are not recorded."),
    edit(space) {
      const box = input({ type: "checkbox", checked: space.log_reads });
      return { fields: field("Record who reads each file", box, "This covers reads from now on."), change: () => ({ log_reads: box.checked }) };
    },
  },
  {
    title: "Size limit",
    describe: (s) => (s.quota ? `Uploads stop at ${size(s.quota)}.` : "There is none."),
    edit(space) {
      const limit = amount(space.quota, gibibyte, { max: 1e6 });
      return {
        fields: [field("Limit in GiB", limit.control, "Leave it empty for no limit."), h("p", { class: "muted" }, "Earlier versions and the trash count too.")],
        change: () => ({ quota: limit.read() }),
      };
    },
  },
];
