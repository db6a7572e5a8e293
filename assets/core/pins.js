// What the user puts on a trip's map: the ends, the stops and the closed roads.
robustsp.pins = (() => {
  const { el, differs } = robustsp.dom;
  const { now, known, fill, listed, places, lookUp, say } = robustsp.trip;
  const FAR_PX = 18;
  /** @type {Record<string, L.LayerGroup>} */
  const layers = {};
  let map, svg;
  /** @type {number | string} */
  let aim = 0; // The place that a click sets, by its position in the trip; or "stop", or "road".
  let before = null; // Where the map stood until a preview moved it.
  let turn = Promise.resolve();
  let onClosedRoad = false;

  const latLngOf = (id) => robustsp.streets.latLngs([known.places[id].at])[0];

  function aimAt(target) {
    aim = target;
    robustsp.trip.draw();
  }

  function drawHint() {
    const count = places().length;
    if (Number(aim) >= count) aim = -1;
    const { kind, sign, word } = robustsp.ends.role(onClosedRoad ? "road" : aim, count);
    const asked = { road: "Click a road to close it", stop: "Click to add a stop" }[aim] ?? `Click to set ${word}`;
    const words = onClosedRoad ? "Click to reopen this road" : asked;
    if (!differs("hint", words)) return;
    fill("hint", el("span", { class: `pin ${kind}`, "aria-hidden": "true" }, sign), words);
  }

  // Show where a point went, unless it went hardly anywhere.
  function showSnap({ node, point, road, note }) {
    const [at, onRoad] = robustsp.streets.latLngs([point, road]);
    const snapped = latLngOf(node);
    layers.snap.clearLayers();
    if (map.project(at).distanceTo(map.project(snapped)) < FAR_PX) return;
    L.polyline([at, onRoad, snapped], {
      renderer: svg,
      interactive: false,
      className: "snap-line",
      weight: 2,
      dashArray: "2 6",
    }).addTo(layers.snap);
    const [{ x }, half] = [map.latLngToContainerPoint(at), 130];
    const offset = L.point(Math.max(half, Math.min(x, map.getSize().x - half)) - x, 0);
    const direction = at.lat > snapped.lat ? "top" : "bottom"; // Clear of the line and the marker.
    L.circleMarker(at, { renderer: svg, className: "snap-line", radius: 3, interactive: false })
      .bindTooltip(el("span", { id: `${now.page.name}-snap` }, note), {
        permanent: true,
        direction,
        offset,
        className: "snap-label",
      })
      .addTo(layers.snap);
  }

  // Answers can overtake each other, and must take effect in the order of the clicks.
  function drop(target, at) {
    const { lat, lng: lon } = at.wrap();
    const answer = lookUp(target === "road" ? "road" : "place", { lon, lat });
    turn = turn.then(async () => {
      const found = await answer;
      if (found.error) {
        aim = target; // The next click is another try.
        say(found.error);
      } else if (target === "road") robustsp.ends.close(found.roads);
      else robustsp.ends.put(target, found.node, { byHand: true });
      drawPlaces(); // A marker that was dragged in vain goes back.
      if (found.point) showSnap(found);
    });
  }

  function drawPlaces() {
    layers.places.clearLayers();
    places().forEach((id, index, all) => {
      const { kind, sign } = robustsp.ends.role(index, all.length);
      const icon = L.divIcon({ className: `pin ${kind}`, html: sign, iconSize: [26, 26] });
      const title = kind === "stop" ? "Drag to move this stop, double-click to remove it" : "";
      L.marker(latLngOf(id), { icon, title, draggable: true, autoPan: true, keyboard: false })
        .on("dragend", (event) => drop(kind === "to" ? -1 : index, event.target.getLatLng()))
        .on("click", () => {}) // Leaflet hands the map any click that a marker does not listen to.
        .on("dblclick", () => kind === "stop" && robustsp.ends.remove(index))
        .addTo(layers.places);
    });
  }

  function drawClosed() {
    layers.closed.clearLayers();
    onClosedRoad = false;
    const point = (/** @type {L.LeafletMouseEvent} */ { type }) => {
      onClosedRoad = type === "mouseover";
      drawHint();
    };
    const closed = listed(now.state.avoid);
    const roadOf = (id) => known.roads[id].line.map(String).sort().join();
    for (const ids of Map.groupBy(closed, roadOf).values()) {
      const { line, name } = known.roads[ids[0]];
      const look = { renderer: svg, className: "route-closed", weight: 7, dashArray: "3 3" };
      L.polyline(robustsp.streets.latLngs(line), { ...look, lineCap: "butt", bubblingMouseEvents: false })
        .bindTooltip(el("span", null, `${name} is closed`), { sticky: true })
        .on({ mouseover: point, mouseout: point })
        .on("click", ({ originalEvent }) => originalEvent.detail < 2 && robustsp.ends.reopen(ids))
        .addTo(layers.closed);
    }
  }

  function attach(ready, renderer) {
    [map, svg] = [ready, renderer];
    for (const name of ["closed", "places", "snap", "preview"]) layers[name] = L.layerGroup().addTo(map);
    map.on("click", (event) => {
      // A double click is one click, or it would put both ends on one spot.
      if (event.originalEvent.detail > 1 || (aim !== "road" && now.page.clicked?.(event))) return;
      drop(aim, event.latlng);
      aimAt(aim === 0 && !now.page.end ? -1 : 0);
    });
  }

  function draw() {
    if (differs("pins", places(), now.page.end?.(now.state))) drawPlaces();
    if (differs("closed", now.state.avoid)) drawClosed();
    drawHint();
  }

  /** Show a place that the user points at in a list, or with null, none. */
  function preview(/** @type {string | null} */ id) {
    layers.preview?.clearLayers();
    if (!map) return;
    if (id == null) {
      if (before) map.panTo(before, { animate: false });
      before = null;
      return;
    }
    before ??= map.getCenter();
    const icon = L.divIcon({ className: "pin preview", iconSize: [26, 26] });
    map.panInside(latLngOf(id), { padding: [90, 70], animate: false });
    L.marker(latLngOf(id), { icon, interactive: false, keyboard: false })
      .bindTooltip(el("span", null, known.places[id].name), { permanent: true, direction: "top", offset: [0, -10] })
      .addTo(layers.preview);
  }

  const clearSnap = () => layers.snap?.clearLayers();
  return { attach, draw, aimAt, preview, clearSnap, aim: () => aim };
})();
