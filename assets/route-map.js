// The Route page's map: the two ends, the routes, and the traffic of a worst case or a scenario.
(() => {
  const page = ((window.robustsp ??= {}).route ??= {});
  const ENDS = { from: ["A", "origin"], to: ["B", "destination"] };
  const FAR_PX = 18;

  const markers = {};
  const layers = {};
  let map, scene, svg, canvas, latest;
  let aim = "from";
  let framing = null; // How to move the map once the next route is there.

  const placeOf = (id) => L.latLng([...scene.network.positions[scene.network.ids.indexOf(id)]].reverse());
  const lineOf = (arcs) => page.lines.routeLine(scene.network, arcs);
  const stroke = (line, options, layer) =>
    L.polyline(line, { renderer: svg, interactive: false, ...options }).addTo(layer);
  const delayColour = (number) => scene.delays.colours[number - 1];

  function aimAt(end) {
    aim = end;
    const [letter, word] = ENDS[end];
    page
      .byId("hint")
      .replaceChildren(
        page.el("span", { class: `pin ${end}`, "aria-hidden": "true" }, letter),
        `Click to set the ${word}`,
      );
  }

  function drop(end, at) {
    const node = page.lines.nearestNode(scene.network, at.wrap());
    const snapped = placeOf(scene.network.ids[node]);
    markers[end].setLatLng(snapped);
    page.change({ [end]: scene.network.ids[node] }, { byHand: true });
    layers.snap.clearLayers();
    if (map.project(at).distanceTo(map.project(snapped)) < FAR_PX) return;
    const view = page.view();
    const far = scene.network.onGlobe ? ` ${page.distance(at.distanceTo(snapped), view, 2)} ${view.state.unit}` : "";
    stroke([at, snapped], { className: "snap-line", weight: 2, dashArray: "2 6" }, layers.snap);
    const words = page.el("span", { id: "route-snap" }, `Snapped${far} to ${scene.network.names[node]}`);
    const direction = map.latLngToContainerPoint(at).x > map.getSize().x / 2 ? "left" : "right";
    L.circleMarker(at, { renderer: svg, className: "snap-line", radius: 3, interactive: false })
      .bindTooltip(words, { permanent: true, direction })
      .addTo(layers.snap);
  }

  function attach(ready) {
    map = ready;
    map.createPane("traffic").style.zIndex = 410;
    map.createPane("routes").style.zIndex = 450;
    svg = L.svg({ pane: "routes", padding: 1 });
    canvas = L.canvas({ pane: "traffic", padding: 0.3 });
    for (const name of ["traffic", "routes", "pointed", "snap"]) layers[name] = L.layerGroup().addTo(map);
    for (const [end, [letter]] of Object.entries(ENDS)) {
      const icon = L.divIcon({ className: `pin ${end}`, html: letter, iconSize: [26, 26] });
      markers[end] = L.marker([0, 0], { icon, draggable: true, autoPan: true, keyboard: false })
        .on("dragend", (event) => drop(end, event.target.getLatLng()))
        .addTo(map);
    }
    map.on("click", (event) => {
      const end = aim;
      aimAt(end === "from" ? "to" : "from");
      drop(end, event.latlng);
    });
    map.on("zoomend", () => latest && draw(...latest));
    if (latest) draw(...latest);
  }

  function open(first) {
    scene = first;
    aimAt("from");
    page.byId("fit").addEventListener("click", () => map && frame(page.view(), true));
    const ready = page.byId("map")?.leafletMap;
    if (ready) attach(ready);
    else document.addEventListener("mapready", (event) => attach(event.detail), { once: true });
  }

  function tripChanged({ fit, byHand }) {
    layers.snap?.clearLayers();
    framing = byHand ? null : { always: fit };
  }

  function frame({ entries, state }, always) {
    const bounds = L.latLngBounds([
      placeOf(state.from),
      placeOf(state.to),
      ...entries.flatMap((entry) => lineOf(entry.arcs)),
    ]);
    if (!always && map.getBounds().pad(-0.03).contains(bounds)) return;
    const maxZoom = state.from === state.to ? map.getZoom() : 17;
    map.fitBounds(bounds, { paddingTopLeft: [44, 56], paddingBottomRight: [44, 56], maxZoom, animate: false });
  }

  function drawRoutes({ entries, state }, classes) {
    layers.routes.clearLayers();
    const drawn = entries.filter((entry) => entry.arcs.length);
    const lines = drawn.map((entry) => lineOf(entry.arcs));
    const weight = drawn.length > 3 ? 3.5 : 4.5;
    const taken = [placeOf(state.from), placeOf(state.to)];
    // The current route keeps to the street, and the others take turns at its two sides.
    const shift = (i) => i && (i % 2 ? -1 : 1) * (Math.ceil(i / 2) * (weight + 0.5) + (classes ? 3 : 0.5));
    const shifted = lines.map((line, i) => page.lines.beside(map, line, shift(i)));
    const width = (i) => (i ? weight - 0.5 : weight + (classes ? 6 : 1));
    shifted.forEach((line, i) => stroke(line, { className: "route-casing", weight: width(i) + 3 }, layers.routes));
    for (const [i, entry] of [...drawn.entries()].reverse()) {
      const path = stroke(
        shifted[i],
        { className: "route-line", color: entry.colour, weight: width(i), interactive: true },
        layers.routes,
      );
      path.on("mouseover", () => page.hover(entry.id)).on("mouseout", () => page.hover(null));
      Object.assign(path.getElement().dataset, {
        route: entry.id,
        arcs: entry.arcs,
        sets: entry.choices.map((choice) => choice.set),
      });
    }
    for (const arc of classes ? (drawn[0]?.arcs ?? []) : []) {
      const colour = Number(classes[arc]) ? delayColour(classes[arc]) : "#fff";
      stroke(lineOf([arc]), { className: "route-delay", color: colour, weight: weight + 1.5 }, layers.routes);
    }
    for (const [i, entry] of state.compare === "1" ? drawn.entries() : []) {
      const at = page.lines.roomiest(
        map,
        shifted[i],
        shifted.filter((_, j) => j !== i),
        taken,
      );
      taken.push(at);
      const { x } = map.latLngToContainerPoint(at);
      const direction = x < 170 || (x > map.getSize().x / 2 && x < map.getSize().x - 170) ? "right" : "left";
      const label = page.el("div", { "data-route": entry.id }, page.choiceNames(scene, entry));
      L.circleMarker(at, {
        renderer: svg,
        radius: 4.5,
        color: entry.colour,
        fillColor: "#fff",
        fillOpacity: 1,
        interactive: false,
      })
        .bindTooltip(label, { permanent: true, direction, className: "route-label", opacity: 1 })
        .addTo(layers.routes);
    }
  }

  // One line of many parts for each class, since thousands of layers would make the map stutter.
  function drawTraffic(classes) {
    layers.traffic.clearLayers();
    const lines = scene.delays.colours.map(() => []);
    const weight = classes?.length > 4000 && map.getZoom() < 14 ? 1.4 : 2.2;
    [...(classes ?? "")].forEach((number, arc) => {
      lines[number - 1]?.push(page.lines.beside(map, page.lines.arcLine(scene.network, arc), weight / 2));
    });
    lines.forEach((parts, i) => {
      if (parts.length)
        stroke(parts, { renderer: canvas, color: delayColour(i + 1), weight, lineCap: "butt" }, layers.traffic);
    });
  }

  function drawLegend({ entries, state, scenario, detail }, classes) {
    const { el, number, swatch } = page;
    const moment = classes && scenario && detail.moment;
    const names = state.compare === "1" ? [] : entries.filter((entry) => entry.arcs.length);
    if (
      !page.differs(
        "legend",
        names.map((entry) => entry.choices),
        Boolean(classes),
        moment,
        entries.length,
      )
    )
      return;
    const parts = names.map((entry) =>
      el("div", null, swatch(entry.colour), entry.choices.map((choice) => page.choiceName(scene, choice)).join(" = ")),
    );
    if (moment) {
      const close = el(
        "button",
        { id: "route-unpick", class: "button small", type: "button", onclick: () => page.set({ scenario: null }) },
        "Close",
      );
      const usual = moment.usual === moment.chosen ? "" : `, best on average ${number(moment.usual)} min`;
      parts.push(el("div", { class: "moment" }, el("strong", { id: "route-moment" }, moment.name), close));
      parts.push(el("div", null, `This route took ${number(moment.chosen)} min${usual}.`));
    }
    if (classes) {
      const steps = scene.delays.percents.map((percent, i) =>
        el("span", { class: "choice" }, swatch(delayColour(i + 1)), `${percent}%+`),
      );
      parts.push(
        el("div", { class: "muted" }, `${moment ? "Delay" : "Worst-case delay"} over each road's average`),
        el("div", null, steps),
      );
    }
    page.byId("legend").replaceChildren(...parts);
  }

  function draw(view, stale) {
    latest = [view, stale];
    if (!map) return;
    const { state, entries, detail, scenario, tab } = view;
    for (const end of Object.keys(ENDS))
      if (page.differs(`marker ${end}`, state[end])) markers[end].setLatLng(placeOf(state[end]));
    if (stale) return;
    if (framing) {
      const { always } = framing;
      framing = null;
      frame(view, always);
    }
    const classes =
      entries.length && (scenario ? detail?.moment : tab === "why" && !detail?.moment) ? detail?.classes : null;
    const names = entries.map((entry) => [
      entry.id,
      entry.choices.map((choice) => (state.compare === "1" ? choice : choice.set)),
    ]);
    if (page.differs("routes", names, state.compare, classes ?? null, map.getZoom())) drawRoutes(view, classes);
    if (page.differs("traffic", classes ?? null, map.getZoom())) drawTraffic(classes);
    drawLegend(view, classes);
  }

  function point(arcs) {
    layers.pointed?.clearLayers();
    if (map && arcs.length)
      stroke(lineOf(arcs), { className: "route-pointed", weight: 12, opacity: 0.35 }, layers.pointed);
  }

  // A route that is not on show, such as a curve's point under the pointer, is sketched in.
  function light({ entries, plan }, id) {
    if (!map) return;
    const onShow = entries.some((entry) => entry.id === id);
    for (const part of map.getContainer().querySelectorAll("[data-route]")) {
      (part.closest(".route-label") ?? part).classList.toggle("dim", onShow && part.dataset.route !== id);
    }
    point(onShow ? [] : (plan.routes[id]?.arcs ?? []));
  }

  page.map = { open, draw, aimAt, tripChanged, light, point };
})();
