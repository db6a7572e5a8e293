// The size's slider, with its numbers and the marks at which the route changes.
robustsp.slider = (() => {
  const { el, differs } = robustsp.dom;
  const { byId, fill, change } = robustsp.trip;
  const MOST_NUMBERS = 6;
  let sizes = [];
  let compare;

  const nearest = (/** @type {number} */ place, among, all = sizes) =>
    among.reduce((a, b) => (Math.abs(placeOf(b, all) - place) < Math.abs(placeOf(a, all) - place) ? b : a));
  const stepOf = (/** @type {number[]} */ all) => (all.length > 1 ? all.at(-1) - all.at(-2) : 1);

  /** Place a size so that a slider's sizes lie evenly, the small ones too. On an even grid, that is the size itself. */
  function placeOf(/** @type {number} */ size, all = sizes) {
    if (all.length < 2) return size;
    const i = Math.min(
      Math.max(
        all.findLastIndex((each) => each <= size),
        0,
      ),
      all.length - 2,
    );
    const index = i + (size - all[i]) / (all[i + 1] - all[i]);
    return Number((all.at(-1) - (all.length - 1 - index) * stepOf(all)).toFixed(9));
  }

  const rangeOf = (/** @type {number[]} */ all) => [placeOf(all[0], all), all.length > 1 ? all.at(-1) : all[0] + 1];
  const input = el("input", {
    id: "route-slider",
    class: "trip-range",
    type: "range",
    "aria-labelledby": "route-size-label",
    oninput: () => change({ size: String(nearest(Number(input.value), sizes)) }),
  });

  /** Choose round sizes to write under the slider, and along the main chart. */
  function numbers(/** @type {number[]} */ all) {
    const span = all.at(-1) - all[0];
    if (Math.abs(rangeOf(all)[0] - all[0]) > 1e-6)
      return all.filter((_, i) => (all.length - 1 - i) % Math.ceil((all.length - 1) / (MOST_NUMBERS - 1)) === 0);
    const gap = [0.05, 0.25, 1, 2, 5, 10, 50].find((each) => span / each < MOST_NUMBERS) ?? span;
    const round = Array.from({ length: MOST_NUMBERS + 1 }, (_, i) =>
      Number(((Math.floor(all[0] / gap) + i) * gap).toFixed(2)),
    );
    const inner = round.filter((size) => size > all[0] + gap / 2 && size < all.at(-1) - gap / 2);
    return [...new Set([all[0], ...inner, all.at(-1)])];
  }

  function open() {
    const boxes = ["breaks", "numbers"].map((name) => el("div", { id: `route-${name}` }));
    fill("track", input, boxes, el("p", { id: "route-breaks-key", class: "hint" }));
    compare = robustsp.controls.tickBox("compare", "Compare sets on the map", (on) =>
      change({ compare: on ? "1" : "0" }),
    );
  }

  function draw({ result, state }) {
    const curve = result.curves[`search/${state.set}`];
    sizes = result.sliders[state.set].sizes;
    const range = rangeOf(sizes);
    const at = (size) => `left: ${robustsp.plots.along(range, placeOf(size))}%`;
    if (differs("slider", sizes)) {
      Object.assign(input, {
        min: range[0],
        max: range[1],
        step: stepOf(sizes).toPrecision(9),
        disabled: sizes.length < 2,
      });
      fill("numbers", sizes.length > 1 && numbers(sizes).map((size) => el("span", { style: at(size) }, size)));
    }
    input.value = String(placeOf(Number(state.size)));
    input.setAttribute("aria-valuetext", state.size);
    input.style.setProperty("--along", `${robustsp.plots.along(range, Number(input.value))}%`);
    compare.checked = state.compare === "1";
    const changes = curve?.steps.slice(1).map((step) => step.start);
    if (!differs("breaks", sizes, changes ?? null, curve?.exact)) return;
    const mark = (size) => {
      const title = `The route changes ${curve.exact ? "at" : "near"} ${Number(size.toPrecision(4))}`;
      return el("span", { style: at(size), title, role: "img", "aria-label": title, "data-size": size });
    };
    fill("breaks", changes?.map(mark));
    const meaning = changes?.length ? `▲ marks ${curve.exact ? "" : "about "}where the route changes.` : "";
    fill("breaks-key", meaning || (curve && "One route is best at every size."));
    byId("breaks-key").hidden = sizes.length < 2;
  }

  return { open, draw, numbers, nearest, placeOf, rangeOf };
})();
