// What both pages work alike: the options' menus, the size's box, the exports, and the messages.
robustsp.controls = (() => {
  const { el, differs, button } = robustsp.dom;
  const { now, byId, fill, change, say } = robustsp.trip;
  const fileTypes = () => ["geojson", "gpx", "csv"].filter((type) => byId(`export-${type}`));
  const menus = () => [...byId("page").querySelectorAll("select")].filter((menu) => menu.dataset.option);
  const size = el("input", { class: "input", inputmode: "decimal", autocomplete: "off", onchange: typedSize });

  function typedSize() {
    const text = size.value.trim().replace(",", ".");
    const typed = /^\d*\.?\d+(e-?\d+)?$|^\d+\.$/i.test(text) ? Number(text) : Number.NaN;
    if (Number.isFinite(typed)) change({ size: String(typed) });
    else say(`The size must be a number of 0 or more, not “${text.slice(0, 40)}”.`);
    size.value = now.state.size;
  }

  function chosen(/** @type {HTMLSelectElement} */ menu) {
    const { value } = menu;
    const { unit, data } = now.state;
    if (menu.dataset.option === "set") return now.page.choose(value);
    if (menu.dataset.option !== "data") return change({ [menu.dataset.option]: value });
    menu.value = data; // Back may restore this very page.
    robustsp.address.openDataset(value, unit === now.setup.usualUnit ? {} : { unit });
  }

  async function copyLink() {
    try {
      await navigator.clipboard.writeText(location.href);
    } catch {
      // The clipboard is for HTTPS and localhost only.
      return say(`The browser would not copy it. The link is ${location.href}`);
    }
    fill("copy", "Copied");
    setTimeout(() => fill("copy", "Copy link"), 1500);
  }

  function open() {
    for (const menu of menus()) menu.addEventListener("change", () => chosen(menu));
    size.id = `${now.page.name}-size`;
    fill("size-box", size);
    byId("copy").addEventListener("click", copyLink);
    for (const type of fileTypes()) byId(`export-${type}`).addEventListener("click", () => now.page.save(type));
  }

  function draw() {
    const { state, setup } = now;
    const kind = setup.sets[state.set];
    for (const menu of menus()) menu.value = state[menu.dataset.option];
    if (!differs("size", state.set, state.size)) return;
    for (const engine of byId("engine")?.querySelectorAll("option") ?? [])
      engine.disabled = !kind.engines.includes(engine.value);
    size.value = state.set === "average" ? "" : state.size;
    size.disabled = state.set === "average";
    fill("size-label", kind.label);
    fill("size-meaning", kind.meaning);
    byId("page").style.setProperty("--set", kind.colour);
  }

  /** Say what has gone wrong. Without an answer, the reason takes its place and leaves the map clear. */
  function drawMessages(failure, /** @type {boolean} */ answered, retry) {
    const { name } = now.page;
    if (!differs("messages", failure ?? null, now.notes, answered)) return;
    const message = (kind, words, action) =>
      el(
        "div",
        { class: `message ${kind}`, role: kind === "info" ? "status" : "alert" },
        el("div", null, words),
        action,
      );
    const failed = failure?.kind === "error";
    const again = !failure?.lasting && button(failed ? "Try again" : "Resume", `${name}-retry`, retry);
    const { index, node } = failure?.offer ?? {};
    const instead = node && button("Use that place", `${name}-instead`, () => robustsp.ends.put(index, node));
    const told = failure && message(failed ? "error" : "info", failure.text, instead || again);
    const lines = now.notes.map((note) => el("p", null, note));
    const close = button("Close", `${name}-dismiss`, () => say());
    fill("trouble", !answered && told);
    byId("result").classList.toggle("troubled", Boolean(!answered && told));
    fill("message", answered && told, lines.length > 0 && message("warning", lines, close));
    for (const type of fileTypes()) {
      const placed = type === "csv" || now.setup.onGlobe;
      byId(`export-${type}`).toggleAttribute("disabled", !answered || !placed);
      byId(`export-${type}`).title = placed ? "" : "This network has no longitudes and latitudes.";
    }
  }

  /** Offer a few choices side by side, in the box of this name. */
  function segmented(name, label, /** @type {[string, any][]} */ choices, value, onchange) {
    const radio = ([each, words]) => {
      const checked = each === value ? "" : null;
      const input = el("input", { type: "radio", name, value: each, checked, onchange: () => onchange(each) });
      return el("label", null, input, words);
    };
    fill(name, el("div", { class: "segmented", role: "radiogroup", "aria-label": label }, choices.map(radio)));
  }

  /** Offer a choice between on and off, in the box of this name. */
  function tickBox(name, label, onchange) {
    const input = el("input", { type: "checkbox", onchange: () => onchange(input.checked) });
    fill(name, el("label", { class: "tick" }, input, label));
    return input;
  }

  function download({ name, content }) {
    const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
    el("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }

  return { open, draw, drawMessages, segmented, tickBox, download };
})();
