// The Roads page's map: each direction in its class's colour, and the chosen road with an arrow.
robustsp.roadsMap = (() => {
  const ARROW_PX = 8;
  const drawn = { colours: null, road: null, corridor: null };
  let scene = null;

  // Lines thin out as the roads crowd together.
  function lineWidth(map) {
    const { lines } = map.streets;
    const pixels = ([lon, lat]) => map.project([lat, lon]);
    const sample = lines.filter((_, i) => i % Math.ceil(lines.length / 200) === 0);
    const lengths = sample.map((line) => pixels(line[0]).distanceTo(pixels(line.at(-1)))).sort((a, b) => a - b);
    return Math.min(3.5, Math.max(1.3, Math.sqrt(lengths[lengths.length >> 1] ?? 0) / 2));
  }

  function paintRoads() {
    if (!scene || !drawn.colours) return;
    const { legend, classes } = drawn.colours;
    scene.weight = lineWidth(scene.map);
    for (const bold of [false, true]) {
      const colourOf = (arc) => {
        const key = legend[classes[drawn.colours.segmentOf[arc]]];
        return key?.[2] === bold && key[1];
      };
      const weight = scene.weight + (bold ? 1.6 : 0);
      robustsp.streets.paint(scene.map, scene.layers[+bold], colourOf, { weight, smoothFactor: 0.3 });
    }
  }

  function arrow(map, line) {
    const [from, tip] = line.slice(-2).map((point) => map.project(point));
    const back = from.subtract(tip).multiplyBy(ARROW_PX / (from.distanceTo(tip) || 1));
    const side = L.point(-back.y, back.x).multiplyBy(0.7);
    return [tip.add(side), tip.subtract(back.multiplyBy(1.3)), tip.subtract(side)].map((point) => map.unproject(point));
  }

  function paintMarks() {
    if (!scene) return;
    const { map, marks, weight } = scene;
    const { beside, latLngs } = robustsp.streets;
    const onItsSide = (line) => (line?.length > 1 ? beside(map, latLngs(line), () => weight / 2 + 0.8) : []);
    const road = onItsSide(drawn.road);
    marks.corridor.setLatLngs(onItsSide(drawn.corridor)).setStyle({ weight: weight + 9 });
    marks.road.setLatLngs(road).setStyle({ weight: weight + 7 });
    marks.arrow.setLatLngs(road.length ? arrow(map, road) : []);
  }

  function segmentAt(at) {
    const found = drawn.colours && robustsp.streets.arcAt(scene.map, at);
    return found && { segment: drawn.colours.segmentOf[found.arc], street: found.name };
  }

  function hover({ latlng }) {
    const { map, tooltip } = scene;
    const found = segmentAt(latlng);
    map.getContainer().style.cursor = found ? "pointer" : "";
    if (!found) return void tooltip.remove();
    const { title, values } = drawn.colours;
    const words = document.createElement("span"); // Leaflet would read a string as HTML.
    const name = drawn.colours.names?.[found.segment] ?? found.street;
    words.textContent = [name, `${title}: ${values[found.segment]}`].filter(Boolean).join(" · ");
    tooltip.setLatLng(latlng).setContent(words).addTo(map);
  }

  function attach(map) {
    // Leaflet rounds to whole pixels, which makes the two sides of a street wobble against each other.
    map.latLngToLayerPoint = (place) => map.project(L.latLng(place)).subtract(map.getPixelOrigin());
    const mark = (shape, name, zIndex) => {
      map.createPane(name).style.zIndex = zIndex;
      return shape([], { renderer: L.svg({ pane: name }), className: `roads-${name}`, interactive: false }).addTo(map);
    };
    const marks = {
      corridor: mark(L.polyline, "corridor", 380),
      road: mark(L.polyline, "chosen", 390),
      arrow: mark(L.polygon, "arrow", 430),
    };
    const layers = [L.layerGroup().addTo(map), L.layerGroup().addTo(map)];
    scene = { map, marks, layers, weight: 2, tooltip: L.tooltip({ direction: "top", offset: [0, -8] }) };
    map.on("zoomend streets", paintRoads).on("zoomend streets", paintMarks);
    map.on("mousemove", hover).on("mouseout movestart", () => scene.tooltip.remove());
    map.on("click", ({ latlng }) => {
      hover({ latlng }); // A finger cannot hover.
      const found = segmentAt(latlng);
      if (found) robustsp.roads.choose(found.segment);
    });
    paintRoads();
    paintMarks();
  }

  document.addEventListener(
    "mapready",
    (/** @type {any} */ { target, detail: map }) => target.id === "roads-map" && map.whenReady(() => attach(map)),
  );

  return {
    colour(colours) {
      drawn.colours = colours;
      paintRoads();
      paintMarks();
    },
    mark(name, line) {
      drawn[name] = line;
      paintMarks();
    },
    // Bring the chosen road into view, and near enough to be seen.
    reveal() {
      const box = scene?.marks.road.getBounds();
      if (!box?.isValid()) return;
      const { map } = scene;
      const pixels = map.project(box.getNorthWest()).distanceTo(map.project(box.getSouthEast()));
      if (pixels < 14) map.setView(box.getCenter(), map.getZoom() + Math.min(6, Math.log2(30 / pixels)));
      else if (!map.getBounds().contains(box)) map.panTo(box.getCenter());
    },
  };
})();
