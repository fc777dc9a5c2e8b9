// Runs the checks of the ledger and of the nodes, and shows their reports.

import { call } from "../api.js";
import { fill, h, named } from "../dom.js";
import { count, number, sentence } from "../format.js";
import { facts } from "../ui/controls.js";
import { openDialog } from "../ui/dialog.js";
import { errorNotice, loading, notice } from "../ui/feedback.js";
import { table } from "../ui/table.js";

/** @typedef {import("../dom.js").Content} Content */

/**
 * Closing the dialog stops the check.
 * @param {{title: string, subject: string, route: string}} check
 * @param {(report: any) => Content} describe
 */
function run({ title, subject, route }, describe) {
  const stop = new AbortController();
  const body = h("div", { class: "stack", role: "status" }, loading("Checking…"));
  openDialog({ title, subject, size: "wide" }, body).addEventListener("close", () => stop.abort());
  call("POST", route, { signal: stop.signal }).then((report) => fill(body, describe(report)), (error) => fill(body, errorNotice(error)));
}

/**
 * @param {number} total
 * @param {Content[]} faults
 */
const faultList = (total, faults) => notice("bad", h("strong", {}, `${count(total, "fault")} found`), h("ul", {}, faults.map((f) => h("li", {}, f))));

/**
 * @param {{blocks: number, valid: number, invalid: number, signatures: number, head: string, verdicts: string,
 *   faults: {block: number, problem: string}[], omitted?: number}} report
 */
function chainReport({ blocks, valid, invalid, signatures, head, verdicts, faults, omitted = 0 }) {
  return [
    faults.length > 0
      ? faultList(faults.length + omitted, faults.map((f) => `Block ${f.block}: ${f.problem}`))
      : notice("good", h("strong", {}, "The chain is intact")),
    facts({
      Blocks: number(blocks),
      Transactions: `${number(valid)} valid, ${number(invalid)} rejected by the ledger`,
      Signatures: number(signatures),
      Head: h("code", {}, head),
      Verdicts: h("code", {}, verdicts),
    }),
    h("small", { class: "muted" }, "For the same number of blocks, every organisation must get the same two hashes."),
  ];
}

/**
 * @param {{summary: string, faults: {problem: string, node?: string}[],
 *   nodes: {node: string, org: string, blocks: number, proved: number, failed: number, unanswered: number}[]}} report
 */
function storageReport({ summary, faults, nodes }) {
  return [
    faults.length > 0
      ? faultList(faults.length, faults.map((f) => [f.node && [named(f.node), ": "], f.problem]))
      : notice("good", h("strong", {}, "Every challenge was met"), h("p", {}, sentence(summary))),
    h("div", { class: "framed" }, table("Challenges by node", [
      { label: "Node", cell: (n) => [named(n.node), h("small", {}, named(n.org))] },
      { label: "Blocks held", class: "number wide-only", cell: (n) => number(n.blocks) },
      { label: "Proved", class: "number", cell: (n) => number(n.proved) },
      { label: "Failed", class: "number", cell: (n) => number(n.failed) },
      { label: "No answer", class: "number", cell: (n) => number(n.unanswered) },
    ], nodes)),
  ];
}

export function checkChain() {
  run({ title: "Chain check", subject: "Checks the hash of every block and the signatures of every transaction.", route: "audit/chain" }, chainReport);
}

export function checkStorage() {
  run({ title: "Storage check", subject: "Challenges each node for random blocks, and checks its proofs against the ledger.", route: "audit/storage" }, storageReport);
}
