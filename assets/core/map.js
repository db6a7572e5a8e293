// A trip's map: its routes, the stretches of them that no one measured, and the traffic around them.
robustsp.map = (() => {
  const { el, differs, key } = robustsp.dom;
  const { now, known, byId, fill, places, change } = robustsp.trip;

  /**
   * @typedef {object} Drawn
   * @property {string} id
   * @property {number[]} arcs
   * @property {number[][][]} lines
   * @property {number[]} unmeasured Positions along the route.
   * @property {string} colour
   * @property {string[]} sets
   * @property {[string, string][]} names Each with its colour.
   * @property {string[]} [delays] The class of each of its own arcs' delay.
   * @typedef {object} Scene
   * @property {Drawn[]} routes The bold one first.
   * @property {{ name: string, label: string, lines: number[][][] }[]} others The legend offers them.
   * @property {string} [classes] A digit for each arc's delay, for all of the network.
   * @property {string} [delayTitle] Heads the scale of delays, if any are on show.
   * @property {boolean} [labelled] Whether the names stand beside the routes, and not in the legend.
   * @property {{ words: string, close?: () => void }} [moment] What the traffic on show is.
   * @property {(id: string | null) => void} [hover]
   * @property {number[][]} [extent] More points to keep in view.
   * @property {Element} [legend] More for the legend. It is drawn again when `legendKey` changes.
   * @property {any} [legendKey]
   */

  /** @type {Record<string, L.LayerGroup>} */
  const layers = {};
  /** @type {L.Map} */
  let map;
  /** @type {Scene | null} The scene is null while the next one is on its way. */
  let latest = null;
  let svg, canvas;
  let streetsCount = 0;
  let framing = null; // How to move the map once the next route is there.
  let fittedZoom = null; // Of the last fit, until the user takes the map over.

  const lineOf = (lines) => robustsp.lines.routeLine(lines);
  const stroke = (line, options, layer) =>
    L.polyline(line, { renderer: svg, interactive: false, ...options }).addTo(layer);
  const delayColour = (digit) => now.setup.delays.colours[digit - 1];

  function attach(/** @type {L.Map} */ ready) {
    map = ready;
    map.createPane("traffic").style.zIndex = "410";
    map.createPane("routes").style.zIndex = "450";
    svg = L.svg({ pane: "routes", padding: 0.3 });
    canvas = L.canvas({ pane: "traffic", padding: 0.3 });
    for (const name of ["traffic", "others", "routes", "pointed"]) layers[name] = L.layerGroup().addTo(map);
    robustsp.pins.attach(map, svg);
    map.on("streets", () => streetsCount++);
    map.on("moveend streets", () => draw(latest));
    map.on("dragstart click", () => {
      fittedZoom = null;
    });
    map.on("resize", () => map.getZoom() === fittedZoom && frame(true));
    if (now.state) draw(latest);
  }

  function open() {
    byId("fit").addEventListener("click", () => map && frame(true));
    const ready = /** @type {any} */ (byId("map"))?.leafletMap;
    const listen = (/** @type {CustomEvent} */ event) => attach(event.detail);
    if (ready) attach(ready);
    else document.addEventListener("mapready", listen, { once: true });
  }

  function reframe({ fit = false, byHand = false }) {
    robustsp.pins.clearSnap();
    [framing, fittedZoom] = [byHand ? null : { always: fit }, null];
  }

  function frame(/** @type {boolean} */ always) {
    const { state } = now;
    map.invalidateSize();
    const pins = robustsp.streets.latLngs([...places().map((id) => known.places[id].at), ...(latest?.extent ?? [])]);
    const bounds = L.latLngBounds([
      ...pins,
      ...[...(latest?.routes ?? []), ...(latest?.others ?? [])].flatMap((route) => lineOf(route.lines)),
    ]);
    const corners = [bounds.getNorthWest(), bounds.getSouthEast()].map((corner) => map.latLngToContainerPoint(corner));
    // Clear of the chips above, and of the legend where that lies on the map.
    const [top, bottom] = [
      byId("map-card").querySelector(".badge") ? 90 : 64,
      Math.max(map.getSize().y - (byId("legend").offsetTop || Infinity), 16) + 20,
    ];
    const isClear = L.bounds([16, top - 14], map.getSize().subtract([16, bottom - 6])).contains(L.bounds(corners));
    if (!always && isClear) return;
    const maxZoom = state.from === state.to && !state.via ? map.getZoom() : 17;
    const room = Math.max(map.getSize().x / 8, 36); // For the routes that the slider will bring.
    map.fitBounds(bounds, {
      paddingTopLeft: [room + 16, top],
      paddingBottomRight: [room, bottom],
      maxZoom,
      animate: false,
    });
    fittedZoom = map.getZoom();
  }

  function drawRoutes(/** @type {Scene} */ { routes, labelled, hover }) {
    layers.routes.clearLayers();
    hover?.(null); // A line that goes from under the pointer never says that the pointer left.
    const drawn = routes.filter((route) => route.arcs.length);
    const weight = drawn.length > 3 ? 3 : 3.5;
    const shift = (i) =>
      (i % 2 ? -1 : 1) * (Math.ceil(i / 2) * (weight + 0.5) + (drawn[0].delays ? 4 : 2) + (drawn[i].delays ? 4 : 0));
    const lines = drawn.map((route) => lineOf(route.lines));
    const inLane = (line, i) => robustsp.streets.beside(map, line, () => i && shift(i));
    const shifted = robustsp.lines
      .inLanes(map, lines, shift)
      .map((line, i) => (drawn[i].delays ? inLane(lines[i], i) : line));
    const width = (i) => weight + (drawn[i].delays ? 5.5 : i ? 0 : 3);
    for (const [i, line] of [...shifted.entries()].reverse()) {
      stroke(line, { className: "route-casing", weight: width(i) + 3 }, layers.routes);
    }
    for (const [i, { id, arcs, sets, colour }] of [...drawn.entries()].reverse()) {
      const look = { className: "route-line", color: colour, weight: width(i), interactive: true };
      const path = stroke(shifted[i], look, layers.routes);
      path.on("mouseover", () => hover?.(id)).on("mouseout", () => hover?.(null));
      Object.assign(/** @type {SVGElement} */ (path.getElement()).dataset, { route: id, arcs, sets });
    }
    const [bold] = drawn;
    for (const [i, route] of drawn.entries()) {
      for (const [k, delay] of (route.delays ?? []).entries()) {
        const look = { className: "route-delay", color: delayColour(delay) ?? "var(--surface)", weight: weight + 1 };
        stroke(inLane(lineOf([route.lines[k]]), i), look, layers.routes);
      }
    }
    const dashes = { className: "route-unmeasured", weight: 3, dashArray: "4 4", lineCap: "butt" };
    for (const i of bold?.unmeasured ?? []) stroke(lineOf([bold.lines[i]]), dashes, layers.routes);
    if (labelled) drawLabels(drawn, shifted);
  }

  function drawLabels(/** @type {Drawn[]} */ routes, lines) {
    const corner = map.getContainer().getBoundingClientRect();
    const fixtures = byId("map-card").querySelectorAll(".pin, .leaflet-control, .map-chip, .button");
    const taken = [...fixtures].map((fixture) => {
      const { left, top, right, bottom } = fixture.getBoundingClientRect();
      return L.bounds([left - corner.x - 4, top - corner.y - 4], [right - corner.x + 4, bottom - corner.y + 4]);
    });
    const dots = lines.map((line) => robustsp.lines.dotted(map, line));
    for (const [i, { id, names, colour }] of routes.entries()) {
      const label = el(
        "div",
        { "data-route": id },
        names.map(([words, own]) => key(own, words)),
      );
      const size = L.point(30 + 6 * Math.max(...names.map(([words]) => words.length)), 6 + 15 * names.length);
      const spot = robustsp.lines.labelSpot(map, dots[i], dots.filter((_, j) => j !== i).flat(), size, taken);
      if (!spot) continue;
      taken.push(spot.box, L.bounds(spot.dot.subtract([6, 6]), spot.dot.add([6, 6])));
      const look = { renderer: svg, radius: 4, color: colour, fillColor: "#fff", fillOpacity: 1, interactive: false };
      L.circleMarker(map.containerPointToLatLng(spot.dot), look)
        .bindTooltip(label, { permanent: true, direction: spot.direction, className: "route-label", opacity: 1 })
        .addTo(layers.routes)
        .getElement()
        .setAttribute("data-route", id);
    }
  }

  function drawOthers(/** @type {Scene} */ { others }) {
    layers.others.clearLayers();
    const look = { className: "route-other", color: now.setup.colours.other, weight: 3.5, interactive: true };
    for (const { label, lines } of others)
      stroke(lineOf(lines), look, layers.others)
        .bindTooltip(el("span", null, label), { sticky: true })
        .bringToBack();
  }

  function drawTraffic(/** @type {string | undefined} */ classes) {
    const weight = /** @type {any} */ (map).streets.lines.length > 2000 ? 1.4 : 2.2;
    if (classes)
      robustsp.streets.paint(map, layers.traffic, (arc) => delayColour(classes[arc]), { renderer: canvas, weight });
    else layers.traffic.clearLayers();
  }

  function drawLegend(/** @type {Scene} */ { routes, others, delayTitle, labelled, moment, legend, legendKey }) {
    const named = labelled ? [] : routes.filter((route) => route.arcs.length);
    const names = named.map((route) => [route.colour, robustsp.dom.also(route.names.map(([words]) => words))]);
    const unmeasured = routes[0]?.unmeasured.length > 0;
    if (!differs("legend", names, others, unmeasured, delayTitle, moment?.words, legendKey)) return;
    const offer = ({ name, label, lines }) => {
      const pointing = { onmouseenter: () => point(lines, { weight: 5, opacity: 0.6 }), onmouseleave: () => point([]) };
      const onclick = () => {
        point([]);
        change({ route: name });
      };
      return el(
        "button",
        { type: "button", class: "way", title: "Take this way", onclick, ...pointing },
        key(`${colours.other}66`, label),
      );
    };
    const { delays, colours } = now.setup;
    const close = moment?.close && robustsp.dom.button("Close", `${now.page.name}-unpick`, moment.close);
    const keys = robustsp.dom.present([
      names.map(([colour, words]) => key(colour, words)),
      others.map(offer),
      unmeasured && key(routes[0].colour, "Mostly estimated", "unmeasured"),
    ]);
    const scale = delays.percents.map((least, i) => key(delayColour(i + 1), `${least}%+`));
    fill(
      "legend",
      moment && el("div", { class: "moment" }, el("strong", { id: `${now.page.name}-moment` }, moment.words), close),
      keys.length > 0 && el("div", null, keys),
      delayTitle && el("div", null, el("span", { class: "choice muted" }, delayTitle), scale),
      legend,
    );
  }

  function draw(/** @type {Scene | null} */ scene) {
    latest = scene;
    if (!map) return;
    robustsp.pins.draw();
    if (!scene) return;
    drawLegend(scene);
    if (framing) {
      const { always } = framing;
      framing = null;
      frame(always);
    }
    const { routes, others, classes = null, labelled } = scene;
    const looks = routes.map(({ id, colour, sets, unmeasured, delays, names }) => [
      id,
      colour,
      sets,
      unmeasured,
      delays,
      labelled && names,
    ]);
    if (differs("others", others, map.getZoom())) drawOthers(scene);
    // Labels keep within sight.
    if (differs("routes", looks, labelled ? map.getBounds() : map.getZoom())) drawRoutes(scene);
    if (differs("traffic", classes, map.getZoom(), streetsCount)) drawTraffic(classes);
  }

  /** Mark some arcs, as a broad band. */
  function point(/** @type {number[][][]} */ lines, look = { weight: 12, opacity: 0.35 }) {
    layers.pointed?.clearLayers();
    if (map && lines.length) stroke(lineOf(lines), { className: "route-pointed", ...look }, layers.pointed);
  }

  /** Bring one route out, and fade the rest. One that is not on show is drawn for the while. */
  function light(/** @type {string | null} */ id, /** @type {number[][][]} */ lines = []) {
    if (!map) return;
    for (const part of /** @type {NodeListOf<HTMLElement>} */ (map.getContainer().querySelectorAll("[data-route]")))
      (part.closest(".route-label") ?? part).classList.toggle("dim", Boolean(id) && part.dataset.route !== id);
    point(latest?.routes.some((route) => route.id === id) ? [] : lines, { weight: 5, opacity: 0.9 });
  }

  const reveal = () => byId("map-card").scrollIntoView({ block: "nearest" });

  return { open, draw, reframe, light, point, reveal };
})();
