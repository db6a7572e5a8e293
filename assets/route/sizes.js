// The main chart: the minutes of the optimal route at each size, fitted and held out, on one axis.
// Plotly does not draw the cursor, so a move of the slider replots nothing here.
robustsp.sizes = (() => {
  const { el, differs, key } = robustsp.dom;
  const { byId, fill } = robustsp.trip;
  const { axis, range, along, plot } = robustsp.plots;
  const CRITERIA = { cvar: "Worst 5%", worst: "Worst", average: "Average" };
  const SAMPLES = { in: { name: "Fitted", dash: "dot" }, out: { name: "Held out", dash: "solid" } };
  /** @type {{ x: number[], y: number[], steps: any[] } | null} */
  let drawn = null;

  const level = ({ result, criterion }, id, sample) => result.routes[id].summaries[sample][criterion];
  const placeOf = (size) => robustsp.slider.placeOf(size);
  const clamped = (percent) => Math.min(Math.max(percent, 0), 100);

  function under(/** @type {MouseEvent} */ event) {
    const { left, width } = byId("cursor").getBoundingClientRect();
    const place = drawn.x[0] + (clamped((100 * (event.clientX - left)) / width) / 100) * (drawn.x[1] - drawn.x[0]);
    return { place, step: drawn.steps.find(({ end }) => place <= placeOf(end)) ?? drawn.steps.at(-1) };
  }

  function pointAt(/** @type {PointerEvent | null} */ event) {
    const { minutes, hover, view } = robustsp.route;
    const step = event && drawn && event.pointerType !== "touch" ? under(event).step : null;
    hover(step?.route);
    byId("band").hidden = !step;
    if (!step) return;
    const shown = view();
    const [start, end] = [step.start, step.end].map((size) => along(drawn.x, placeOf(size)));
    const figures = ["in", "out"].map((sample) => minutes(level(shown, step.route, sample)));
    Object.assign(byId("band").style, { left: `${start}%`, width: `${end - start}%` });
    byId("band").dataset.side = start + end > 100 ? "right" : "left";
    const words = `${robustsp.results.symbol(shown.state.set)} ${step.words}: fitted ${figures[0]}, held out ${figures[1]} min`;
    fill("band", el("span", null, words));
  }

  // A step can lie between two of the slider's sizes.
  function pick(/** @type {MouseEvent} */ event) {
    const { place, step } = drawn ? under(event) : { place: 0, step: null };
    if (!step) return;
    const middle = Number(((step.start + step.end) / 2).toPrecision(4));
    robustsp.trip.change({ size: String(step.sizes.length ? robustsp.slider.nearest(place, step.sizes) : middle) });
  }

  function open() {
    const part = (name) => el("div", { id: `route-${name}`, hidden: "" });
    fill("cursor", part("band"), part("needle"));
    byId("cursor").addEventListener("pointermove", pointAt);
    byId("cursor").addEventListener("pointerleave", () => pointAt(null));
    byId("cursor").addEventListener("click", pick);
    const choose = (criterion) => robustsp.route.set({ criterion });
    robustsp.controls.segmented("criterion", "Judge routes by", Object.entries(CRITERIA), "cvar", choose);
  }

  // The dots and the figures are those of the bold route.
  function drawCursor(view) {
    const { entries, state, result, setup } = view;
    const [bold] = entries;
    byId("needle").hidden = !bold || !drawn;
    if (!bold) return fill("levels");
    const figure = (id, sample) => robustsp.route.minutes(level(view, id, sample));
    const usual = result.averageRoute;
    fill(
      "levels",
      Object.entries(SAMPLES).map(([sample, { name, dash }]) =>
        key(bold.colour, [`${name} `, el("strong", { "data-level": sample }, figure(bold.id, sample))], `line ${dash}`),
      ),
      state.set !== "average" &&
        key(
          setup.sets.average.colour,
          `Quickest: fitted ${figure(usual, "in")}, held out ${figure(usual, "out")}`,
          "line thin",
        ),
    );
    if (!drawn) return;
    const dot = (sample) =>
      el("span", { class: sample, style: `bottom: ${clamped(along(drawn.y, level(view, bold.id, sample)))}%` });
    Object.assign(byId("needle").style, {
      left: `${clamped(along(drawn.x, placeOf(Number(state.size))))}%`,
      color: bold.colour,
    });
    fill("needle", ["in", "out"].map(dot));
  }

  function figure(view, curve) {
    const { state, setup, result, entries, criterion } = view;
    const kind = setup.sets[state.set];
    const { sizes } = result.sliders[state.set];
    const ids = [result.averageRoute, entries[0].id, ...curve.steps.map((step) => step.route)];
    const levels = ids.flatMap((id) => ["in", "out"].map((sample) => level(view, id, sample)));
    drawn = {
      x: robustsp.slider.rangeOf(sizes),
      y: range(levels, 0.14),
      steps: curve.steps,
    };
    const trace = (name, steps, sample, line) => ({
      type: "scatter",
      mode: "lines",
      name: `${name}, ${SAMPLES[sample].name.toLowerCase()}`,
      x: steps.flatMap(({ start, end }) => [start, end].map(placeOf)),
      y: steps.flatMap(({ route }) => [route, route].map((id) => level(view, id, sample))),
      line: { dash: SAMPLES[sample].dash, ...line },
      hoverinfo: "skip",
    });
    const usual = [{ start: sizes[0], end: drawn.x[1], route: result.averageRoute }];
    const data = [
      ...["in", "out"].map((sample) =>
        trace("Quickest on average", usual, sample, { color: setup.sets.average.colour, width: 1 }),
      ),
      ...["in", "out"].map((sample) => trace(kind.title, curve.steps, sample, { color: kind.colour, width: 2.6 })),
    ];
    const xaxis = axis(curve.reversed ? `← more cautious · ${kind.label}` : kind.label, {
      range: [...drawn.x],
      tickvals: robustsp.slider.numbers(sizes).map(placeOf),
      ticktext: robustsp.slider.numbers(sizes).map(String),
    });
    return { data, layout: { xaxis, yaxis: axis(`${CRITERIA[criterion]} (min)`, { range: [...drawn.y] }) } };
  }

  function draw(view) {
    const { entries, result, state, pending, criterion } = view;
    const curve = entries.length ? result.curves[`search/${state.set}`] : undefined;
    // An alternative, or a size past the slider's end, can lie outside the steps.
    const apart = curve && !curve.steps.some((step) => step.route === entries[0].id) && entries[0].id;
    let words = pending && entries.length ? "Solving every size…" : "Nothing to show.";
    if (entries.length && state.set === "average") words = "The average has no size. Choose another set.";
    if (!differs("sizes", curve ? [robustsp.trip.keyOf("trip"), state.set, curve.steps, criterion, apart] : words))
      return;
    drawn = null;
    plot("sizes", curve ? figure(view, curve) : { words });
    drawCursor(view);
  }

  return { CRITERIA, open, draw, drawCursor };
})();
