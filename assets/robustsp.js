// The one global name, and the builders that every page's scripts use. Dash loads this file first.
var robustsp = {};

// Text always goes in as text, never as markup.
robustsp.dom = (() => {
  const drawn = new Map();

  /** @returns {any[]} */
  const present = (children) => children.flat(2).filter((child) => child || child === 0);

  /**
   * @template {keyof HTMLElementTagNameMap} Tag
   * @param {Tag} tag
   * @param {Record<string, any> | null} [attributes] Those that start with "on" are listeners.
   * @param {...any} children
   */
  function el(tag, attributes, ...children) {
    const element = document.createElement(tag);
    for (const [name, value] of Object.entries(attributes ?? {})) {
      if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
      else if (value != null) element.setAttribute(name, value);
    }
    element.append(...present(children));
    return element;
  }

  /** Say whether a part must be drawn again, given all that it depends on. */
  function differs(/** @type {string} */ part, ...inputs) {
    const key = JSON.stringify(inputs);
    return drawn.get(part) !== key && Boolean(drawn.set(part, key));
  }

  const number = (/** @type {number} */ value, digits = 1) =>
    (Number(value.toFixed(digits)) + 0)
      .toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits })
      .replace("-", "−");

  const percent = (/** @type {number} */ share) => (share > 0 && share < 0.01 ? "<1%" : `${Math.round(100 * share)}%`);

  /** Join the names of one route, as in "Budget 2, also quickest on average". */
  const also = (/** @type {string[]} */ [first, ...more]) =>
    [first, ...more.map((name) => name[0].toLowerCase() + name.slice(1))].join(", also ");

  const button = (label, id, onclick) => el("button", { id, class: "button small", type: "button", onclick }, label);

  /** An entry of a legend. */
  const key = (colour, words, shape = "") =>
    el("span", { class: "choice" }, el("span", { class: `swatch ${shape}`, style: `--swatch: ${colour}` }), words);

  return { el, present, differs, number, percent, also, button, key };
})();
