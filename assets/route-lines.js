// Geometry for the Route page's map: arcs as lines, lines moved sideways, and where a label has room.
(() => {
  const page = ((window.robustsp ??= {}).route ??= {});
  const LONGEST_MITRE = 2;

  function arcLine({ shapes, positions, tails, heads }, arc) {
    return (shapes[arc] ?? [positions[tails[arc]], positions[heads[arc]]]).map(([lon, lat]) => L.latLng(lat, lon));
  }

  function routeLine(network, arcs) {
    return arcs.flatMap((arc) => arcLine(network, arc)).filter((point, i, all) => !i || !point.equals(all[i - 1]));
  }

  // Move a line some pixels to its right, so that routes on one street run side by side.
  function beside(map, line, pixels) {
    if (!pixels || line.length < 2) return line;
    const points = line.map((point) => map.project(point));
    const normals = points.slice(1).map((point, i) => {
      const along = point.subtract(points[i]);
      return L.point(-along.y, along.x).divideBy(Math.hypot(along.x, along.y) || 1);
    });
    return points.map((point, i) => {
      const mean = (normals[i - 1] ?? normals[i]).add(normals[i] ?? normals[i - 1]).divideBy(2);
      const length = Math.hypot(mean.x, mean.y) || 1;
      return map.unproject(point.add(mean.multiplyBy((pixels / length) * Math.min(1 / length, LONGEST_MITRE))));
    });
  }

  // Of a line's middles, the one furthest from other lines and from the spots that are taken.
  function roomiest(map, line, others, taken) {
    const pixels = (points) => points.map((point) => map.latLngToContainerPoint(point));
    const middles = (points) => points.slice(1).map((point, i) => point.add(points[i]).divideBy(2));
    const rivals = others.flatMap((other) => middles(pixels(other)));
    const spots = pixels(taken);
    const inside = L.bounds([20, 60], map.getSize().subtract([20, 40]));
    const nearest = (point, points, most) =>
      points.reduce((least, other) => Math.min(least, point.distanceTo(other)), most);
    const room = (point) =>
      2 * nearest(point, rivals, 30) + nearest(point, spots, 130) + (inside.contains(point) ? 1000 : 0);
    const scored = middles(pixels(line)).map((point) => [room(point), point]);
    return map.containerPointToLatLng(scored.reduce((a, b) => (b[0] > a[0] ? b : a))[1]);
  }

  function nearestNode({ positions }, { lat, lng }) {
    const squeeze = Math.cos((lat * Math.PI) / 180);
    let [best, least] = [0, Infinity];
    positions.forEach(([x, y], node) => {
      const distance = ((x - lng) * squeeze) ** 2 + (y - lat) ** 2;
      if (distance < least) [best, least] = [node, distance];
    });
    return best;
  }

  page.lines = { arcLine, routeLine, beside, roomiest, nearestNode };
})();
