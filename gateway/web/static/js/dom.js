// Every piece of text reaches the page through this module, as a text node or an
// attribute. Nothing is ever parsed as markup.

/** @typedef {Node | string | number | false | null | undefined} Leaf */
/** @typedef {Leaf | Array<Leaf | Array<Leaf | Leaf[]>>} Content */

// Joiners are left alone: emoji and several scripts need them.
const deceptive = /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}\u200B\u2060\uFEFF]/gu;

/**
 * Spells out the characters that could hide or reorder text, so that a name from
 * another organisation cannot pass for a different one.
 * @param {string} text
 */
export function harmless(text) {
  return text.replace(deceptive, (c) => `[U+${c.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}]`);
}

const spoken = new Set(["title", "aria-label"]);

/**
 * Makes an element. An attribute named like "onclick" adds a listener, and one that
 * is false or absent is left out.
 * @template {keyof HTMLElementTagNameMap} T
 * @param {T} tag
 * @param {Record<string, any>} [attributes]
 * @param {...Content} content
 */
export function h(tag, attributes = {}, ...content) {
  const element = document.createElement(tag);
  for (const [key, value] of Object.entries(attributes)) {
    if (value === false || value == null) continue;
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else element.setAttribute(key, value === true ? "" : spoken.has(key) ? harmless(value) : value);
  }
  return fill(element, ...content);
}

/**
 * Replaces what an element holds.
 * @template {Element} E
 * @param {E} element
 * @param {...Content} content
 */
export function fill(element, ...content) {
  const fragment = document.createDocumentFragment();
  for (const leaf of content.flat(3)) {
    if (leaf instanceof Node) fragment.append(leaf);
    else if (leaf || leaf === 0) fragment.append(harmless(String(leaf)));
  }
  element.replaceChildren(fragment);
  return element;
}

/**
 * Holds a name, whose writing direction then cannot affect the text around it.
 * @param {string} name
 */
export const named = (name) => h("bdi", {}, name);

const mostNamed = 5;

/**
 * Lists the first few names, and counts the rest.
 * @param {string[]} names
 */
export function someNamed(names) {
  const rest = names.length - mostNamed;
  return h("span", {}, names.slice(0, mostNamed).map((name, i) => [i > 0 && ", ", named(name)]), rest > 0 && ` and ${rest} more`);
}

/**
 * Like fill, but focus stays on the control that has the same data-key as before.
 * @param {HTMLElement} element
 * @param {...Content} content
 */
export function redraw(element, ...content) {
  const focused = element.contains(document.activeElement) ? document.activeElement : null;
  fill(element, ...content);
  if (focused) refocus(focused);
}

/**
 * Gives focus back to a control, or to the one that has replaced it, or failing
 * that to the heading of the open dialog or of the page.
 * @param {Element | null} control
 */
export function refocus(control) {
  const key = control?.getAttribute("data-key");
  const target = control?.isConnected ? control
    : (key && document.querySelector(`[data-key="${CSS.escape(key)}"]`))
      || [...document.querySelectorAll("dialog[open] > header h2")].at(-1) || document.querySelector("h1");
  if (target instanceof HTMLElement) target.focus({ preventScroll: true });
}

let ids = 0;

/** Returns an id that no other element has. */
export const uniqueID = () => `id${++ids}`;
