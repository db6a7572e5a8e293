// The Reach page's own controls: the view, the direction, the limit, the size's slider and the days on show.
robustsp.reachSettings = (() => {
  const { el, differs } = robustsp.dom;
  const { now, byId, fill, change } = robustsp.trip;
  const limitText = el("strong", { id: "reach-limit-text" });

  /** Make a slider that picks one of some numbers for a key of the state. */
  function slider(/** @type {string} */ key, /** @type {string} */ id, /** @type {string} */ labelId) {
    let steps = [];
    const oninput = () => change({ [key]: String(steps[Number(input.value)]) });
    const input = el("input", { id, type: "range", class: "trip-range", "aria-labelledby": labelId, oninput });
    function draw(/** @type {number[]} */ all) {
      const value = Number(now.state[key]);
      steps = [...new Set([...all, value])].sort((a, b) => a - b);
      Object.assign(input, { max: steps.length - 1, value: steps.indexOf(value), disabled: steps.length < 2 });
      input.setAttribute("aria-valuetext", String(value));
      input.style.setProperty("--along", `${(100 * steps.indexOf(value)) / (steps.length - 1 || 1)}%`);
    }
    return { input, draw };
  }

  const limit = slider("within", "reach-within", "reach-limit-label");
  const size = slider("size", "reach-slider", "reach-size-label");

  // The place stays where it is, and the trip on the other pages turns round with it.
  const turn = (direction) => change({ direction, from: now.state.to, to: now.state.from });

  function show(/** @type {string} */ view) {
    robustsp.map.reframe({ fit: true });
    change({ view });
  }

  function open() {
    const label = el("span", { id: "reach-limit-label", class: "field-label" }, "Time limit");
    fill("limit", el("div", { class: "size-line" }, label, limitText), limit.input);
    limit.input.addEventListener("change", () => {
      robustsp.map.reframe({});
      robustsp.reach.draw();
    });
    fill("track", size.input);
    /** @type {[string, string, Record<string, string>, (value: string) => void][]} */
    const switches = [
      ["view", "View", { time: "How far", gain: "Where caution pays" }, show],
      ["direction", "Direction", { from: "From here", to: "To here" }, turn],
      ["days", "Colour by", { fitted: "Fitted days", "held-out": "Held-out days" }, (days) => change({ days })],
    ];
    for (const [key, words, choices, onchange] of switches)
      robustsp.controls.segmented(key, words, Object.entries(choices), "", onchange);
  }

  function draw(/** @type {number[]} */ steps = []) {
    const { state, setup } = now;
    size.draw(setup.sliders[state.set].sizes);
    limit.draw(steps);
    limitText.textContent = `${state.within} min`;
    if (!differs("switches", state.view, state.direction, state.days)) return;
    for (const key of ["view", "direction", "days"])
      for (const radio of byId(key).querySelectorAll("input")) radio.checked = radio.value === state[key];
    byId("limit").hidden = state.view === "gain" && setup.solvesAll;
    byId("certainty").hidden = state.view === "gain";
    byId("days").hidden = state.view !== "gain";
  }

  return { open, draw };
})();
