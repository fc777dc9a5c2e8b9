// Numbers, times and messages as people read them.

export const gibibyte = 2 ** 30;

const units = ["KiB", "MiB", "GiB", "TiB", "PiB"];

/** @param {number} bytes */
export function size(bytes) {
  if (bytes < 1024) return `${bytes} B`;
  let unit = 0;
  for (bytes /= 1024; bytes >= 1023.5 && unit < units.length - 1; unit++) bytes /= 1024;
  return `${bytes.toFixed(bytes < 99.95 ? 1 : 0)} ${units[unit]}`;
}

/** @param {number} n */
export const number = (n) => n.toLocaleString("en");

/**
 * @param {number} n
 * @param {string} one
 */
export const count = (n, one, many = `${one}s`) => `${number(n)} ${n === 1 ? one : many}`;

export const secondsInDay = 86400;

/** @type {[string, number][]} */
const periods = [["year", 365 * secondsInDay], ["day", secondsInDay], ["hour", 3600], ["minute", 60]];

/**
 * Gives a period in the largest unit that measures it exactly.
 * @param {number} seconds
 */
export function period(seconds) {
  const [unit, length] = periods.find(([, length]) => seconds % length === 0) ?? ["second", 1];
  return count(seconds / length, unit);
}

const toDay = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium" });
const toMinute = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "short" });
const toSecond = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeStyle: "medium" });

/** @param {string} [iso] */
export const day = (iso) => (iso ? toDay.format(new Date(iso)) : "");

/** @param {string} [iso] */
export const time = (iso) => (iso ? toMinute.format(new Date(iso)) : "");

/** @param {string} [iso] */
export const exactTime = (iso) => (iso ? toSecond.format(new Date(iso)) : "");

/** @param {string} word */
export const capital = (word) => word.charAt(0).toUpperCase() + word.slice(1);

/**
 * Turns a message from the server into a sentence. One that starts with a name,
 * such as node2 or user1@org1, keeps its case.
 * @param {string} message
 */
export function sentence(message) {
  const text = /^[a-z]+[ ,]/.test(message) ? capital(message) : message;
  return /[.?!]$/.test(text) ? text : `${text}.`;
}

/** Orders names as people do: "file 2" before "file 10". */
export const byName = new Intl.Collator(undefined, { numeric: true }).compare;
