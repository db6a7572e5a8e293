// The Data page's map, and the small steps of its upload and download that need no server.
(() => {
  const PREFIXES = { segments: "s", graph: "a" };
  const REACH_PX = 12;
  const MOST_MATCHES = 60;
  const MOST_NODES = 20000;

  const setProps = (id, props) => window.dash_clientside.set_props(id, props);
  const rank = (point) => 3 * point.x + point.y;
  const element = (type, props) => ({ namespace: "dash_html_components", type, props });

  let wanted = null; // What the controls ask for. The map may be ready before or after them.
  let scene = null;

  function locate(views, key) {
    const name = Object.keys(PREFIXES).find((view) => PREFIXES[view] === key?.[0]);
    return views[name] && { view: views[name], index: Number(key.slice(1)) };
  }

  // Each direction is drawn on its own right, or one would hide the other.
  function pixels(map, line, offset) {
    const points = line.map(([lon, lat]) => map.project([lat, lon]));
    return points.map((point, i) => {
      const along = points[Math.min(i + 1, points.length - 1)].subtract(points[Math.max(i - 1, 0)]);
      const length = Math.hypot(along.x, along.y) || 1;
      return point.add([(-along.y / length) * offset, (along.x / length) * offset]);
    });
  }

  // Lines thin out as the roads crowd together.
  function lineWidth(map, lines) {
    const stride = Math.ceil(lines.length / 200);
    const lengths = lines
      .filter((_, i) => i % stride === 0)
      .map((line) => pixels(map, line, 0))
      .map((points) => points[0].distanceTo(points.at(-1)))
      .sort((a, b) => a - b);
    return Math.min(4, Math.max(1, Math.sqrt(lengths[lengths.length >> 1]) / 2));
  }

  function drawRoads() {
    const { map, roads } = scene;
    const { view, colouring } = wanted;
    const weight = lineWidth(map, view.lines);
    scene.weight = weight;
    scene.lines = view.lines.map((line) => pixels(map, line, weight / 2));
    scene.colouring = colouring;
    roads.clearLayers();
    colouring.legend.forEach(({ colour, dashed }, number) => {
      const lines = scene.lines
        .filter((_, i) => colouring.classes[i] === number)
        // Drawn from the same end, the dashes of a street's two sides line up.
        .map((points) => (rank(points[0]) > rank(points.at(-1)) ? [...points].reverse() : points))
        .map((points) => points.map((point) => map.unproject(point)));
      const dashArray = dashed ? `${3 * weight} ${weight}` : null;
      const look = { color: colour, weight, dashArray, lineCap: "butt", smoothFactor: 0.3, interactive: false };
      L.polyline(lines, /** @type {L.PolylineOptions} */ (look)).addTo(roads);
    });
    // From afar, the nodes would hide a measure's colours.
    if (view.nodes?.length <= MOST_NODES && weight > (colouring.values ? 2.2 : 1.4)) {
      const look = { radius: weight, color: "#3a4452", weight: 1, fillColor: "#fff", fillOpacity: 1 };
      for (const [lon, lat] of view.nodes) L.circleMarker([lat, lon], { ...look, interactive: false }).addTo(roads);
    }
  }

  function drawChoice(reveal) {
    const { map, choice, weight } = scene;
    const found = locate(wanted.views, wanted.road);
    if (!found) return;
    const points = pixels(map, found.view.lines[found.index], weight / 2).map((point) => map.unproject(point));
    choice.setLatLngs(points).setStyle({ weight: 2 * weight + 7 });
    if (reveal && !map.getBounds().intersects(choice.getBounds())) map.panTo(choice.getBounds().getCenter());
  }

  function nearest(latLng) {
    const point = scene.map.project(latLng);
    let [best, least] = [null, REACH_PX];
    scene.lines.forEach((points, index) => {
      for (let i = 1; i < points.length; i++) {
        const distance = L.LineUtil.pointToSegmentDistance(point, points[i - 1], points[i]);
        if (distance < least) [best, least] = [index, distance];
      }
    });
    return best;
  }

  function hover({ latlng }) {
    const { map, tooltip } = scene;
    const index = nearest(latlng);
    map.getContainer().style.cursor = index === null ? "" : "pointer";
    if (index === null) return void tooltip.remove();
    const { values, unit, legend, classes } = wanted.colouring;
    const value = values?.[index] ?? null;
    const words = document.createElement("span"); // Leaflet would read a string as HTML.
    const figure = value === null ? (legend[classes[index]].dashed ? ": no readings" : "") : `: ${value}${unit}`;
    words.textContent = wanted.view.names[index] + figure;
    tooltip.setLatLng(latlng).setContent(words).addTo(map);
  }

  function choose({ latlng }) {
    const index = nearest(latlng);
    if (index === null) return;
    const value = wanted.prefix + index;
    setProps("data-road", { options: options(wanted.views, wanted.viewName, "", value), value });
  }

  function render() {
    const map = /** @type {any} */ (document.querySelector("#data-map"))?.leafletMap;
    if (!map || !wanted) return;
    if (scene?.map !== map) {
      // Leaflet rounds to whole pixels, which makes the two sides of a street wobble against each other.
      map.latLngToLayerPoint = (place) => map.project(L.latLng(place)).subtract(map.getPixelOrigin());
      const renderer = L.svg({ pane: "choice" });
      map.createPane("choice").style.zIndex = 390;
      const choice = L.polyline([], { renderer, className: "data-choice", interactive: false }).addTo(map);
      scene = {
        map,
        choice,
        roads: L.layerGroup().addTo(map),
        tooltip: L.tooltip({ direction: "top", offset: [0, -8] }),
      };
      map.on("zoomend", () => {
        drawRoads();
        drawChoice(false);
      });
      map.on({ mousemove: hover, click: choose, "mouseout movestart": () => scene.tooltip.remove() });
    }
    if (scene.colouring !== wanted.colouring) drawRoads();
    drawChoice(scene.road !== undefined && scene.road !== wanted.road);
    scene.road = wanted.road;
  }

  function legend({ title, legend: entries }) {
    const keys = entries.map(({ label, colour, dashed }) => {
      const style = { borderTop: `4px ${dashed ? "dashed" : "solid"} ${colour}` };
      return element("Span", { children: [element("I", { style }), label] });
    });
    keys.push(element("Span", { children: [element("I", { className: "data-choice-key" }), "Chosen road"] }));
    return title ? [element("Strong", { children: title }), ...keys] : keys;
  }

  function options(views, viewName, typed, value) {
    const words = (typed ?? "").toLowerCase().split(/\s+/);
    const matches = [];
    for (const [index, label] of views[viewName].names.entries()) {
      if (matches.length === MOST_MATCHES) break;
      if (words.every((word) => label.toLowerCase().includes(word))) {
        matches.push({ label, value: PREFIXES[viewName] + index });
      }
    }
    // The menu would drop a value that is not among its options.
    const current = locate(views, value);
    if (current && !matches.some((option) => option.value === value)) {
      matches.unshift({ label: current.view.names[current.index], value });
    }
    return matches;
  }

  // Dash's upload reads a file whole before anyone sees its size, and skips one over `max_size` in silence.
  function refuseLargeFiles(event) {
    const zone = event.target.closest?.(".data-drop");
    const files = [...((event.dataTransfer ?? event.target).files ?? [])];
    if (!zone || files.reduce((sum, file) => sum + file.size, 0) <= Number(zone.dataset.limit)) return;
    event.preventDefault();
    event.stopPropagation();
    if (event.target.files) event.target.value = "";
    const words = { children: zone.dataset.refusal, className: "message error", role: "alert" };
    setProps("upload-problem", { children: element("Div", words) });
  }

  // The choices live in one text box, as role=name. A menu goes on showing what the server understood.
  function chooseColumn({ target: menu }) {
    if (!menu.matches?.("select[data-column]")) return;
    const [role, name] = [menu.value, menu.dataset.column];
    const box = /** @type {HTMLInputElement} */ (document.getElementById("upload-columns"));
    const kept = box.value.split(/,(?= *\w+ *=)/).filter((pair) => {
      const [, own, column] = pair.match(/^ *(\w+) *=(.*)/s) ?? [];
      return own && own !== role && column.trim() !== name;
    });
    const pairs = role === "undo" ? kept : [...kept, `${role}=${name}`];
    menu.value = "";
    setProps("upload-columns", { value: pairs.map((pair) => pair.trim()).join(", ") });
  }

  document.addEventListener("change", chooseColumn);
  document.addEventListener(
    "mapready",
    (/** @type {any} */ event) => event.target.id === "data-map" && event.detail.whenReady(render),
  );
  for (const type of ["drop", "change"]) document.addEventListener(type, refuseLargeFiles, true);
  document.addEventListener("click", (/** @type {any} */ event) => {
    const name = event.target.closest?.("[data-delete]")?.dataset.delete;
    if (name) {
      setProps("stored-chosen", { data: name });
      const message = `Delete the dataset “${name}”, with every file in its folder? This cannot be undone.`;
      setProps("stored-confirm", { message, displayed: true });
    }
  });

  // Back may restore this page as it was left, with the next dataset already chosen in its menu.
  addEventListener("pageshow", (event) => event.persisted && wanted && setProps("data-name", { value: wanted.data }));
  // Dash's upload has a file input without a label. The button beside it serves the keyboard.
  new MutationObserver(() => {
    const input = document.querySelector(".data-drop input:not([aria-label])");
    if (input) Object.assign(input, { ariaLabel: "Files to upload", tabIndex: -1 });
  }).observe(document.body, { childList: true, subtree: true });

  window.dash_clientside ??= {};
  window.dash_clientside.dataPage = {
    draw(views, viewName, colour, unit, road, data) {
      const view = views[viewName];
      const colouring = view.colourings[`${colour}-${unit}`] ?? view.colourings[colour];
      if (wanted?.data === data) robustsp.address.write({ data, view: viewName, colour, unit, road });
      else robustsp.address.write({ data: robustsp.address.read().data ?? data, downloaded: "" });
      wanted = { data, views, viewName, view, colouring, road, prefix: PREFIXES[viewName] };
      render();
      return [legend(colouring), !view.colourings[`${colour}-km`]];
    },
    search: (typed, viewName, value, views) => options(views, viewName, typed, value),
    leave(deleted) {
      if (deleted === wanted?.data) location.assign(location.pathname);
    },
    open(data) {
      if (data && data !== wanted?.data && data !== robustsp.address.read().data) robustsp.address.openDataset(data);
    },
    downloaded(job) {
      if (job?.complete)
        robustsp.address.openDataset(job.view, document.getElementById("data-shown") ? { downloaded: "yes" } : {});
    },
    // The form stays, for another try with other options. The rest of the address was about the last dataset.
    adopt(job) {
      if (!job?.complete) return;
      robustsp.address.write({
        ...Object.fromEntries(Object.keys(robustsp.address.read()).map((key) => [key, ""])),
        data: job.view,
      });
    },
  };
})();
