// A button that opens a menu of actions.

import { h, refocus } from "../dom.js";
import { iconButton } from "./controls.js";
import { icon } from "./icons.js";

/** @typedef {{label: string, icon: import("./icons.js").IconName, danger?: boolean, run: () => unknown}} Item */

const gap = 4;

/**
 * @param {string} label
 * @param {Array<Item | false>} choices those that are false are left out
 */
export function menuButton(label, choices) {
  const items = choices.filter((item) => item !== false);
  if (items.length === 0) return null;
  const opener = iconButton("more", label, { "aria-haspopup": "menu", "aria-expanded": "false", onclick: () => open(opener, items) });
  return opener;
}

/**
 * @param {HTMLElement} opener
 * @param {Item[]} items
 */
function open(opener, items) {
  const close = () => {
    menu.hidePopover();
    refocus(opener);
  };
  const entries = items.map((item) => h("button", {
    type: "button", role: "menuitem", tabindex: -1, class: item.danger ? "plain bad" : "plain",
    onclick() {
      close();
      item.run();
    },
  }, icon(item.icon), item.label));
  const menu = h("div", { class: "menu", role: "menu", popover: "auto", "aria-label": opener.ariaLabel }, entries);
  menu.addEventListener("toggle", () => {
    const isOpen = menu.matches(":popover-open");
    opener.ariaExpanded = String(isOpen);
    if (!isOpen) menu.remove();
  });
  menu.addEventListener("keydown", (event) => {
    if (event.key === "Tab" || event.key === "Escape") close();
    const at = entries.findIndex((entry) => entry === document.activeElement);
    const to = { ArrowDown: (at + 1) % entries.length, ArrowUp: at - 1, Home: 0, End: -1 }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    entries.at(to)?.focus();
  });
  document.body.append(menu);
  menu.showPopover();
  place(menu, opener.getBoundingClientRect());
  entries[0].focus({ preventScroll: true });
}

/**
 * Puts the menu under its button, or above it if there is no room.
 * @param {HTMLElement} menu
 * @param {DOMRect} anchor
 */
function place(menu, anchor) {
  const fits = anchor.bottom + gap + menu.offsetHeight <= innerHeight;
  menu.style.position = "absolute";
  menu.style.top = `${scrollY + (fits ? anchor.bottom + gap : Math.max(gap, anchor.top - gap - menu.offsetHeight))}px`;
  menu.style.left = `${Math.max(gap, anchor.right - menu.offsetWidth)}px`;
}
