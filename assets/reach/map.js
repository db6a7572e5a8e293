// The Reach page's map: the land, roads and places in colour, the two edges, and the trip that is pointed at.
robustsp.reachMap = (() => {
  const { el, differs, key, number } = robustsp.dom;
  const { now, known, byId } = robustsp.trip;
  // From near to far, and from a loss to a gain. All are mid-toned, to suit light and dark.
  const MINUTES = ["#5a55c9", "#2f83c6", "#1aa5a0", "#6bbd57", "#dcb521"];
  const GAINS = ["#b8400e", "#e57d2c", "#eeb67e", "#8fd3c0", "#2fb39a", "#00876f"];
  const SAME = "#98a2b0";
  const NEAR_PX = { mouse: 8, touch: 16 };
  let map, layer, svg, tip;
  let drawnAnswer = null;

  const latLngs = (line) => robustsp.streets.latLngs(line);
  const isEstimated = (place) => robustsp.reach.isEstimated(place);
  const promisedBy = ({ answer, limit }) => answer.places.filter(({ average }) => average != null && average <= limit);
  const gainOf = (place) => place[now.state.days === "fitted" ? "gain_fitted" : "gain_held_out"];

  /** Give a place's colour, and the legend. The gains' scale follows the trips' length alone, so it stays put. */
  function scale({ state, answer, limit }) {
    if (state.view === "time") {
      const colourOf = ({ minutes }) => MINUTES[Math.max(Math.ceil((MINUTES.length * minutes) / limit) - 1, 0)];
      const ticks = [0, 1, 2, 3, 4, 5].map((band) => Number(((band * limit) / MINUTES.length).toPrecision(3)));
      return { colourOf, colours: MINUTES, ticks, title: "Minutes to allow" };
    }
    const averages = answer.places.map(({ average }) => average ?? 0).sort((a, b) => a - b);
    const unit = [10, 5, 2, 1, 0.5, 0.2, 0.1].find((each) => each <= averages[averages.length >> 1] / 20) ?? 0.05;
    const edges = [-3, -1, 0, 1, 3].map((times) => Number((times * unit).toFixed(2)));
    const colourOf = (place) =>
      place.differs && !isEstimated(place) && gainOf(place)
        ? GAINS[edges.filter((edge) => gainOf(place) > edge).length]
        : SAME;
    const title = `Minutes saved on the worst 5%, ${state.days} days`;
    return { colourOf, colours: GAINS, ticks: ["", ...edges.map((edge) => String(edge).replace("-", "−")), ""], title };
  }

  /** List the sides that only one of some places' cells has. Places on one spot share a cell. */
  function edgeOf(places) {
    const sides = new Map();
    for (const ring of [...new Map(places.map(({ at, cell }) => [String(at), cell])).values()].flat())
      for (const [i, point] of ring.slice(1).entries()) {
        const name = [String(ring[i]), String(point)].sort().join();
        if (!sides.delete(name)) sides.set(name, [ring[i], point]);
      }
    return [...sides.values()];
  }

  // One path of many parts for each colour, since thousands of layers stutter. A dot is a line of no length.
  function paint(view, colourOf) {
    const { state, answer, inside } = view;
    const look = { renderer: svg, interactive: false, smoothFactor: 0 };
    const lines = (all, options) => all.length && L.polyline(all.map(latLngs), { ...look, ...options }).addTo(layer);
    const dots = (places, options) =>
      lines(
        places.map(({ at }) => [at, at]),
        options,
      );
    const byColour = [...Map.groupBy(inside, colourOf)].sort(([a], [b]) => Number(b === SAME) - Number(a === SAME));
    const width = inside.length > 600 ? 4.5 : 7;
    layer.clearLayers();
    for (const [color, places] of byColour.filter(([colour]) => colour !== SAME)) {
      const rings = places.flatMap((place) => (isEstimated(place) ? [] : place.cell));
      const polygons = rings.map((ring) => [latLngs(ring)]);
      L.polygon(polygons, { ...look, className: "reach-land", color, stroke: false, fillRule: "nonzero" }).addTo(layer);
    }
    if (state.view === "time") {
      const at = new Map(inside.map((place) => [place.position, place]));
      const roads = Object.values(answer.roads).filter(({ ends }) => ends.every((end) => at.has(end)));
      const later = ({ ends }) => colourOf({ minutes: Math.max(...ends.map((end) => at.get(end).minutes)) });
      for (const [color, all] of Map.groupBy(roads, later))
        lines(
          all.map(({ line }) => line),
          { className: "reach-road", color, weight: width / 3 },
        );
      lines(edgeOf(promisedBy(view)), { className: "reach-promised", weight: 1.5, dashArray: "3 4", lineCap: "butt" });
      lines(edgeOf(inside), { className: "reach-edge", weight: 1.8 });
    }
    const unproven = inside.filter(({ status }) => status === "time limit");
    const unreachable = answer.places.filter(({ status }) => status === "unreachable");
    const estimated = inside.filter(isEstimated);
    dots(unproven, { className: "reach-unproven", weight: width + 3, lineCap: "square" });
    for (const [color, places] of byColour)
      dots(places, { className: "reach-place", color, weight: color === SAME ? width - 1.5 : width });
    dots(estimated, { className: "reach-estimated", weight: width - 3.5 });
    dots(unreachable, { className: "reach-unreachable", weight: width, lineCap: "square" });
  }

  function legend({ state, said }, { colours, ticks, title }) {
    const bar = colours.map((colour) => el("span", { style: `background: ${colour}` }));
    const numbers = ticks.map((tick) => el("span", null, tick));
    const isTime = state.view === "time";
    return el(
      "div",
      { class: "reach-legend" },
      el("span", { class: "muted" }, title),
      el("div", { class: "bar" }, bar),
      el("div", { class: "ticks" }, numbers),
      el(
        "div",
        null,
        isTime && key("var(--ink)", `${state.on_time}% on time`, "line"),
        isTime ? key("var(--muted)", "By averages", "line dot") : key(SAME, "No difference", "round"),
        said.estimated > 0 && key("var(--muted)", "Mostly estimated", "round hollow"),
        said.unproven > 0 && key("var(--warn)", "Unproven", "hollow"),
        said.unreachable > 0 && key("var(--bad)", "No route"),
      ),
    );
  }

  /** @returns {any[]} */
  function routesTo({ pointed, answer, state, setup }) {
    if (!pointed) return [];
    const route = (id, arcs, set, words) => {
      const { colour } = setup.sets[set];
      const lines = arcs.map((arc) => answer.roads[arc].line);
      return { id: `${id} ${arcs}`, arcs, lines, unmeasured: [], colour, sets: [set], names: [[words, colour]] };
    };
    const robust = route("robust", pointed.robust, state.set, pointed.differs ? "Robust" : "Robust and quickest");
    return pointed.differs ? [robust, route("quickest", pointed.quickest, "average", "Quickest on average")] : [robust];
  }

  function drawTip({ pointed, picked, state }) {
    if (!pointed) return tip.remove();
    const gain = isEstimated(pointed) ? "Mostly estimated" : `Saves ${number(gainOf(pointed))} min, ${state.days} days`;
    const words =
      state.view === "time" ? `Allow ${number(pointed.minutes)} min` : pointed.differs ? gain : "Same route";
    const hint = pointed !== picked && el("div", { class: "muted" }, "Click to open on Route");
    const content = el("div", null, el("strong", null, pointed.name), el("div", null, words), hint);
    // It stands on the side away from the routes.
    const isNorth = pointed.at[1] >= known.places[state[state.direction]].at[1];
    L.setOptions(tip, { direction: isNorth ? "top" : "bottom", offset: [0, isNorth ? -6 : 6] });
    tip
      .setLatLng(latLngs([pointed.at])[0])
      .setContent(content)
      .addTo(map);
  }

  function draw(view) {
    const { state, answer, inside, limit, said, pointed } = view;
    byId("map-card").classList.toggle("pointing", Boolean(pointed));
    if (!answer) {
      layer?.clearLayers();
      drawnAnswer = null;
      return robustsp.map.draw({ routes: [], others: [] });
    }
    const colours = scale(view);
    const differing = inside.filter((place) => place.differs);
    const framed = state.view === "time" ? [...inside, ...promisedBy(view)] : differing.length > 4 ? differing : inside;
    robustsp.map.draw({
      routes: routesTo(view),
      others: [],
      extent: framed.map(({ at }) => at),
      legend: legend(view, colours),
      legendKey: [colours.title, colours.ticks, said, state.on_time],
    });
    if (!map) return;
    if (differs("reach", state.view, state.days, limit) || answer !== drawnAnswer) paint(view, colours.colourOf);
    drawnAnswer = answer;
    drawTip(view);
  }

  /** Find the destination under the pointer, if there is one. */
  function under(/** @type {L.LeafletMouseEvent} */ { containerPoint, originalEvent }) {
    const isTouch = /** @type {PointerEvent} */ (originalEvent).pointerType === "touch";
    let [found, least] = [null, NEAR_PX[isTouch ? "touch" : "mouse"]];
    for (const { id, at, robust } of robustsp.reach.view().inside) {
      const away = map.latLngToContainerPoint([at[1], at[0]]).distanceTo(containerPoint);
      if (away < least && robust.length) [found, least] = [id, away];
    }
    return { id: found, isTouch };
  }

  /** Take a click on a destination. A finger cannot point, so its tap does that, and the card then leads on. */
  function clicked(/** @type {L.LeafletMouseEvent} */ event) {
    const { id, isTouch } = under(event);
    robustsp.reach.set({ pointed: null, picked: id });
    if (id !== null && !isTouch) byId("open").click();
    return id !== null;
  }

  function attach(/** @type {L.Map} */ ready) {
    map = ready;
    map.createPane("reach").style.zIndex = "410";
    [svg, layer, tip] = [
      L.svg({ pane: "reach", padding: 0.3 }),
      L.layerGroup().addTo(map),
      L.tooltip({ className: "reach-tip", opacity: 1 }),
    ];
    map.on("mousemove", (event) =>
      robustsp.reach.set({ pointed: robustsp.pins.aim() === "road" ? null : under(event).id }),
    );
    map.on("mouseout", () => robustsp.reach.set({ pointed: null }));
    if (now.state) robustsp.reach.draw();
  }

  function open() {
    const ready = /** @type {any} */ (byId("map"))?.leafletMap;
    if (ready) attach(ready);
    else
      document.addEventListener("mapready", (/** @type {CustomEvent} */ event) => attach(event.detail), { once: true });
  }

  return { open, draw, clicked };
})();
