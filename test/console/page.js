// Functions that the tests call in the page. They find things as a person does, by
// visible text and labels, and throw until what they look for is there.
(() => {
  const front = () => document.querySelector(":popover-open") ?? [...document.querySelectorAll("dialog[open]")].at(-1) ?? document.body;
  const labelOf = (e) => (e.ariaLabel ?? e.labels?.[0]?.innerText ?? e.innerText).trim();
  const controls = () => [...front().querySelectorAll("a, button, input, select, summary")].filter((e) => e.checkVisibility());

  function find(label) {
    const found = controls().find((e) => labelOf(e) === label);
    if (!found || found.ariaDisabled) throw new Error(`no control "${label}" among: ${controls().map(labelOf).join(" | ")}`);
    return found;
  }

  let painter;

  function luminance(colour) {
    painter ??= new OffscreenCanvas(1, 1).getContext("2d");
    painter.fillStyle = colour;
    const [r, g, b] = painter.fillStyle.match(/\w\w/g).map((hex) => parseInt(hex, 16) / 255)
      .map((c) => (c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4));
    return 0.2126 * r + 0.7152 * g + 0.0722 * b;
  }

  function contrast(element) {
    let behind = element;
    while (!getComputedStyle(behind).backgroundColor.startsWith("rgb(")) behind = behind.parentElement;
    const pair = [getComputedStyle(element).color, getComputedStyle(behind).backgroundColor].map(luminance);
    return (Math.max(...pair) + 0.05) / (Math.min(...pair) + 0.05);
  }

  return {
    text: () => front().innerText,
    labels: () => controls().map(labelOf),
    focused: () => (document.activeElement === document.body ? "" : labelOf(document.activeElement)),
    rows: () => [...front().querySelectorAll("tbody tr")].map((row) => row.innerText.replace(/\s+/g, " ").trim()),

    value: (label) => find(label).value,

    wayTo(label) {
      const control = find(label);
      if (control === document.activeElement) return "here";
      if (control.role === "menuitem") return "menu";
      return control.compareDocumentPosition(document.activeElement) & Node.DOCUMENT_POSITION_FOLLOWING ? "before" : "after";
    },

    centre(label) {
      const control = find(label);
      control.scrollIntoView({ block: "center" });
      const { x, y, width, height } = control.getClientRects()[0];
      const point = [x + width / 2, y + height / 2];
      if (!control.contains(document.elementFromPoint(...point))) throw new Error(`"${label}" is covered`);
      return point;
    },

    // The page may shift between aiming and clicking. A click that misses is swallowed, to be repeated.
    aim(label) {
      const point = this.centre(label);
      window.aiming = new AbortController();
      addEventListener("click", (event) => {
        const control = event.target.closest("a, button, input, summary");
        if (control && labelOf(control) === label) return window.aiming.abort();
        event.preventDefault();
        event.stopPropagation();
      }, { capture: true, signal: window.aiming.signal });
      return point;
    },

    hit() {
      const { aborted } = window.aiming.signal;
      window.aiming.abort();
      return aborted;
    },

    set(label, value) {
      const control = find(label);
      control.focus();
      control.value = value;
      return control.dispatchEvent(new Event("input"));
    },

    // Lists what overflows sideways, controls with no label, and text below WCAG AA contrast.
    flaws() {
      const overflowing = [document.documentElement, ...document.querySelectorAll("dialog[open], .card, .framed")].filter((e) => e.scrollWidth > e.clientWidth);
      const written = [...front().querySelectorAll("*")].filter((e) => e.checkVisibility() && [...e.childNodes].some((n) => n.nodeType === Node.TEXT_NODE && n.data.trim()));
      return [
        ...overflowing.map((e) => `${e.tagName}.${e.className} is ${e.scrollWidth} px wide in ${e.clientWidth}`),
        ...controls().filter((e) => !labelOf(e)).map((e) => `no label: ${e.outerHTML}`),
        ...written.filter((e) => contrast(e) < 4.5).map((e) => `contrast ${contrast(e).toFixed(2)}: ${e.innerText}`),
      ];
    },
  };
})()
