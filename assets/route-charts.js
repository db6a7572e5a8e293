// The Route page's charts, put together from the traces and frames that the server made.
(() => {
  const page = ((window.robustsp ??= {}).route ??= {});
  const SAMPLES = ["in", "out"];
  const SPREAD_PX = 7.5;
  const traces = { distribution: [], tradeoff: [] };
  const revisions = { distribution: null, tradeoff: null };
  let revisionCount = 0;
  let latest = null;

  const setBusy = (name, busy) => page.byId(name).parentElement.setAttribute("aria-busy", busy);

  // Dash hands a figure to Plotly in its own time, and does not say when.
  function watchDrawing() {
    if (latest) return;
    const isDrawn = (name) => page.byId(name).querySelector(".js-plotly-plot")?.layout?.meta === revisions[name];
    const late = Object.keys(revisions).filter((name) => revisions[name] && !isDrawn(name));
    for (const name of Object.keys(revisions)) setBusy(name, late.includes(name));
    if (late.length) requestAnimationFrame(watchDrawing);
    else spreadMarkers();
  }

  const drawnOf = (name, trace) => trace.uid && page.byId(name).querySelector(`.trace${CSS.escape(trace.uid)}`);

  // Sets often choose the same route. The top marker keeps the point, and those under it stand around it.
  function spreadMarkers() {
    const counts = new Map();
    for (const trace of traces.tradeoff.filter(({ meta }) => meta.set).reverse()) {
      const places = new Map();
      drawnOf("tradeoff", trace)
        ?.querySelectorAll(".point")
        .forEach((marker, i) => {
          const point = trace.xaxis + trace.customdata[i][0];
          if (!places.has(point)) places.set(point, counts.get(point) ?? 0);
          const place = places.get(point);
          counts.set(point, place + 1);
          const angle = (place * Math.PI) / 3;
          marker.style.translate = place ? `${SPREAD_PX * Math.cos(angle)}px ${SPREAD_PX * Math.sin(angle)}px` : "";
        });
    }
  }

  // Plotly would end the axis on the slowest scenario, where it could not be clicked.
  function paddedRange(staircases) {
    const ends = staircases.flatMap(({ x }) => [x[0], x.at(-1)]);
    const [least, most] = [Math.min(...ends), Math.max(...ends)];
    const margin = 0.04 * (most - least) || 1;
    return [Math.max(least - margin, 0), most + margin];
  }

  function plot(name, data, { scene, pending, solution }) {
    const layout = structuredClone(scene.layouts[name]);
    if (!data.length) {
      for (const key of Object.keys(layout)) if (/^[xy]axis/.test(key)) layout[key].visible = false;
      const text = pending && solution ? "Solving every set…" : "Nothing to show.";
      layout.annotations = [{ text, showarrow: false, xref: "paper", yref: "paper", x: 0.5, y: 0.5 }];
    }
    if (name === "distribution" && data.length) layout.xaxis.range = layout.xaxis2.range = paddedRange(data);
    layout.meta = revisions[name] = ++revisionCount;
    traces[name] = data;
    page.setProps(name, { figure: { data, layout } });
  }

  function drawDistribution(view) {
    const { entries, scene, scenario, detail, plan, state } = view;
    const names = entries.map((entry) => entry.choices.map((choice) => scene.sets[choice.set].title).join(", "));
    const moment = scenario && detail?.moment;
    const trip = [plan.counts, state.split, state.window];
    const marked = entries.map((entry) => [entry.id, entry.colour]);
    if (!page.differs("distribution", trip, marked, names, scenario, moment)) return;
    const data = entries.flatMap((entry, i) =>
      SAMPLES.map((sample) => {
        const trace = entry.distribution[sample];
        const line = { ...trace.line, color: entry.colour, width: i ? 1.6 : 2.4 };
        return {
          ...trace,
          line,
          text: trace.x.map(() => names[i]),
          uid: `${entry.id}-${sample}`,
          meta: { route: entry.id, sample },
        };
      }),
    );
    data.reverse();
    for (const trace of data.filter(({ meta }) => meta.sample === scenario?.[0])) {
      const at = trace.customdata.indexOf(scenario[1]);
      if (at < 0) continue;
      const marker = { size: 10, color: trace.line.color, line: { color: "#fff", width: 1.5 } };
      const { xaxis, yaxis } = trace;
      data.push({
        type: "scatter",
        mode: "markers",
        x: [trace.x[at]],
        y: [trace.y[at]],
        xaxis,
        yaxis,
        marker,
        hoverinfo: "skip",
      });
    }
    plot("distribution", data, view);
  }

  function drawTradeoff(view) {
    const { entries, scene, plan, state, tab, pending } = view;
    if (tab !== "curves") return;
    const sets = Object.keys(scene.sets).filter((set) => entries.length && plan.curves[`search/${set}`]);
    const trip = [state.from, state.to, state.split, state.window];
    const marked = entries.map((entry) => [entry.id, entry.colour]);
    if (!page.differs("tradeoff", trip, sets, state.set, marked, !sets.length && Boolean(pending))) return;
    sets.sort((a, b) => (a === state.set) - (b === state.set));
    const data = sets.flatMap((set) =>
      plan.curves[`search/${set}`].traces.map((trace) => ({
        ...trace,
        uid: `${set}-${trace.xaxis}`,
        line: { ...trace.line, width: set === state.set ? 2.4 : 1.3 },
        marker: { ...trace.marker, size: set === state.set ? 8 : 6 },
      })),
    );
    // A ring marks each route on show, the current choice most boldly.
    for (const [suffix, [sample, criterion]] of sets.length ? Object.entries(scene.panels) : []) {
      data.push({
        type: "scatter",
        mode: "markers",
        x: entries.map((entry) => entry.summaries[sample].average),
        y: entries.map((entry) => entry.summaries[sample][criterion]),
        xaxis: `x${suffix}`,
        yaxis: `y${suffix}`,
        marker: {
          symbol: "circle-open",
          opacity: 1,
          size: entries.map((_, i) => (i ? 24 : 26)),
          color: entries.map((entry) => entry.colour),
          line: { width: entries.map((_, i) => (i ? 1 : 2.2)) },
        },
        hoverinfo: "skip",
        uid: `rings${suffix}`,
        meta: { rings: true },
      });
    }
    plot("tradeoff", data, view);
  }

  function drawKey({ scene, state, plan }) {
    const { el } = page;
    const sets = Object.keys(scene.sets).filter((set) => set !== "average");
    const unproven = sets.map((set) => plan.curves[`search/${set}`]?.unproven ?? 0);
    const box = page.byId("key");
    if (!box.firstChild) {
      const light = (set) => () => page.hover(null, set);
      const key = (set) =>
        el(
          "button",
          {
            type: "button",
            "data-set": set,
            onclick: () => page.choose(set),
            onmouseenter: light(set),
            onmouseleave: light(),
          },
          el("span", { class: `swatch ${scene.sets[set].symbol}`, style: `background: ${scene.sets[set].colour}` }),
          scene.sets[set].title,
        );
      box.append(...sets.map(key), el("span", { class: "unproven" }));
    }
    sets.forEach((set, i) => box.children[i].setAttribute("aria-pressed", set === state.set));
    const total = unproven.reduce((a, b) => a + b, 0);
    box.lastChild.textContent = total ? `${total} unproven (time limit)` : "";
    box.lastChild.title = sets
      .filter((_, i) => unproven[i])
      .map((set) => scene.sets[set].title)
      .join(", ");
  }

  // Plotly is the slowest to draw, so it waits until the map and the words are on screen.
  function draw(view) {
    drawKey(view);
    const waiting = latest !== null;
    latest = view;
    if (waiting) return;
    for (const name of Object.keys(revisions)) setBusy(name, true);
    const later = () => {
      const newest = latest;
      latest = null;
      drawDistribution(newest);
      drawTradeoff(newest);
      watchDrawing();
    };
    requestAnimationFrame(() => setTimeout(later));
  }

  // Styling the drawn traces is instant, and leaves the hover label standing, as a new plot would not.
  function light({ entries, plan }, id, set) {
    const place = entries.findIndex((entry) => entry.id === id);
    const choosers = Object.values(plan.solutions).filter((solution) => solution.route === id);
    const chosen = entries[place]?.choices.filter((choice) => choice.set !== "average");
    const sets = set ? [set] : (chosen?.length ? chosen : choosers).map((solution) => solution.set);
    const each = (name, act) =>
      traces[name].forEach((trace) => {
        const drawn = drawnOf(name, trace);
        if (drawn) act(drawn, trace.meta);
      });
    each("distribution", (drawn, { route }) => drawn.classList.toggle("dim", place >= 0 && route !== id));
    each("tradeoff", (drawn, meta) => {
      if (!meta.rings) return drawn.classList.toggle("dim", sets.length > 0 && !sets.includes(meta.set));
      drawn.querySelectorAll(".point").forEach((ring, i) => ring.classList.toggle("dim", place >= 0 && i !== place));
    });
  }

  const metaAt = (name, point) => traces[name][point?.curveNumber]?.meta ?? {};

  function pickScenario(point) {
    const { sample } = metaAt("distribution", point);
    if (sample) page.showScenario(sample, point.customdata);
    page.setProps("distribution", { clickData: null }); // Dash ignores a second click on the same point.
  }

  function pickSize(point) {
    const size = point.customdata?.[1];
    page.choose(...(size == null ? ["average"] : [metaAt("tradeoff", point).set, size]));
    page.setProps("tradeoff", { clickData: null });
  }

  page.charts = {
    draw,
    light,
    pickScenario,
    pickSize,
    routeAt: (point) => metaAt("distribution", point).route,
    setAt: (point) => metaAt("tradeoff", point).set,
  };
})();
