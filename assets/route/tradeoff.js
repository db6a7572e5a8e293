// Every set's routes, by what they cost on average and what they take on bad days, on one scale for both samples.
robustsp.tradeoff = (() => {
  const { el, differs } = robustsp.dom;
  const { byId, fill } = robustsp.trip;
  const { axis, range, along, sideBySide, onPanel, plot, PANELS, MARGIN } = robustsp.plots;
  const [LETTER_PX, LINE_PX] = [6, 14];
  const FAR = 1.1;
  const SIDES = { "middle right": [1, 0], "middle left": [-1, 0], "top center": [0, 1], "bottom center": [0, -1] };
  /** @type {{ x: number[], y: number[] } | null} */
  let ranges = null;

  // The average is already across, so bad days go up.
  const upward = ({ criterion }) => (criterion === "worst" ? "worst" : "cvar");

  /** Give each set's steps from the quickest route on average on, with the chosen set last. */
  function curvesOf({ setup, result, state, entries }) {
    const sets = Object.keys(setup.sets).filter((set) => entries.length && result.curves[`search/${set}`]);
    return sets
      .sort((a, b) => Number(a === state.set) - Number(b === state.set))
      .map((set) => {
        const { steps, reversed, unproven } = result.curves[`search/${set}`];
        const points = reversed ? steps.toReversed() : [...steps];
        if (points[0].route !== result.averageRoute) points.unshift({ route: result.averageRoute });
        return { ...setup.sets[set], set, points, unproven, routes: points.map(({ route }) => route) };
      });
  }

  // Sets that choose the same routes share one curve, and one entry.
  function drawKey(curves, groups, far, { state, showsFar }) {
    if (
      !differs(
        "key",
        far.length,
        showsFar,
        state.set,
        curves.map(({ set, routes, unproven }) => [set, routes, unproven]),
      )
    )
      return;
    const choice = ({ set, title }) =>
      el(
        "button",
        {
          type: "button",
          "data-set": set,
          "aria-pressed": set === state.set,
          onclick: () => robustsp.route.choose(set),
        },
        title,
      );
    const entry = (group) => {
      const { symbol, colour, set } = group.at(-1);
      const light = {
        onmouseenter: () => robustsp.route.hover(null, [set]),
        onmouseleave: () => robustsp.route.hover(),
      };
      const names = group.toReversed().flatMap((curve, i) => [i > 0 && "=", choice(curve)]);
      return el(
        "span",
        { class: "group", ...light },
        el("span", { class: `swatch ${symbol}`, style: `--swatch: ${colour}` }),
        names,
      );
    };
    const count = new Set(curves.flatMap(({ routes }) => routes)).size;
    const unproven = curves.reduce((sum, curve) => sum + curve.unproven, 0);
    const same = groups.length < curves.length ? " Sets joined by = choose the same ones along their sliders." : "";
    const said =
      count === 1 ? "Every set chooses the same route." : `The sets share ${count} routes, each marked once.${same}`;
    const toggle = {
      type: "button",
      id: "route-far",
      class: "link",
      onclick: () => robustsp.route.set({ showsFar: !showsFar }),
    };
    const beyond = far.length > 0 && el("button", toggle, `${showsFar ? "Hide" : "Show"} ${far.length} much slower`);
    fill(
      "key",
      el("div", { class: "groups" }, groups.map(entry)),
      curves.length > 0 &&
        el(
          "p",
          null,
          said,
          beyond,
          unproven > 0 && el("span", { class: "unproven" }, ` ${unproven} unproven (time limit)`),
        ),
    );
  }

  const rounded = (/** @type {string} */ sizes) =>
    sizes.replace(/\d*\.\d+/g, (size) => String(Number(Number(size).toPrecision(2))));

  /** List the other sets' routes that are so slow on average that they would squeeze the rest into a corner. */
  function farRoutes(curves, { result, state, entries }) {
    const average = (id) => result.routes[id].summaries.in.average;
    const own = [
      ...(curves.find(({ set }) => set === state.set)?.routes ?? []),
      ...entries.slice(0, 1).map(({ id }) => id),
    ];
    const slowest = own.length && Math.max(FAR * average(result.averageRoute), ...own.map(average));
    return [...new Set(curves.flatMap(({ routes }) => routes))].filter((id) => average(id) > slowest);
  }

  /** Give each label the first side on which it hides nothing, or none. Earlier labels come first. */
  function sidesFor(/** @type {{ x: number, y: number, text: string }[]} */ labels) {
    const { clientWidth, clientHeight } = byId("tradeoff");
    const [width, height] = [
      (clientWidth - MARGIN.l - MARGIN.r) * PANELS.in.domain[1],
      clientHeight - MARGIN.t - MARGIN.b,
    ];
    const spots = labels.map(({ x, y }) => [(along(ranges.x, x) * width) / 100, (along(ranges.y, y) * height) / 100]);
    const boxAt = (/** @type {number[]} */ [x, y], w, h) => L.bounds([x - w / 2, y - h / 2], [x + w / 2, y + h / 2]);
    const taken = spots.map((spot) => boxAt(spot, 8, 8));
    return labels.map(({ text }, i) => {
      const [w, [x, y]] = [text.length * LETTER_PX, spots[i]];
      for (const [side, [right, up]] of Object.entries(SIDES)) {
        const box = boxAt([x + right * (w / 2 + 9), y + up * LINE_PX], w, LINE_PX - 3);
        if (box.min.x < -4 || box.max.x > width + 8 || taken.some((other) => other.overlaps(box))) continue;
        taken.push(box);
        return side;
      }
      return null;
    });
  }

  function figure(view, curves, groups, apart, hidden) {
    const { result, state } = view;
    const { symbol } = robustsp.results;
    const shown = groups.map((group) => group.at(-1));
    // A route has one marker: the chosen set's, if it can.
    const owners = new Map(shown.flatMap((curve) => curve.points.map((point) => [point.route, { curve, point }])));
    const ids = [...owners.keys(), ...apart.map(({ id }) => id)].filter((id) => !hidden.includes(id));
    const figures = (routes, sample, name) => routes.map((id) => result.routes[id].summaries[sample][name]);
    const span = (name) =>
      range(
        Object.keys(PANELS).flatMap((sample) => figures(ids, sample, name)),
        0.1,
      );
    const bad = robustsp.sizes.CRITERIA[upward(view)];
    ranges = { x: span("average"), y: span(upward(view)) };
    const choosers = (id) => [
      ...(id === result.averageRoute ? ["Quickest on average"] : []),
      ...curves
        .toReversed()
        .flatMap(({ title, points }) =>
          points.flatMap(({ route, words }) => (route === id && words ? `${title} ${words}` : [])),
        ),
    ];
    const data = Object.keys(PANELS).flatMap((sample) => {
      const place = (routes) => ({
        ...onPanel(sample),
        type: "scatter",
        x: figures(routes, sample, "average"),
        y: figures(routes, sample, upward(view)),
      });
      const lines = shown.map(({ set, colour, symbol, routes }, i) => ({
        name: groups[i].map(({ title }) => title).join(", "),
        ...place(routes),
        mode: "lines+markers",
        uid: `${set}-${sample}`,
        meta: { set, routes },
        customdata: routes,
        text: routes.map((id) => choosers(id).join("<br>")),
        line: { color: colour, width: set === state.set ? 2.4 : 1 },
        marker: {
          symbol,
          opacity: 1,
          line: { width: 0 },
          size: routes.map((id) => (owners.get(id).curve.set === set ? 9 : 0)),
        },
        hovertemplate: `%{text}<br><b>Average %{x:.${result.digits}f}, ${bad.toLowerCase()} %{y:.${result.digits}f} min</b><extra></extra>`,
      }));
      const named = [...owners.values()]
        .filter(({ point }) => ids.includes(point.route))
        .sort((a, b) => Number(b.curve.set === state.set) - Number(a.curve.set === state.set));
      const spots = place(named.map(({ point }) => point.route));
      const texts = named.map(({ curve, point }) =>
        point.route === result.averageRoute ? "average" : `${symbol(curve.set)} ${rounded(point.words)}`,
      );
      const sides = sidesFor(texts.map((text, i) => ({ x: spots.x[i], y: spots.y[i], text })));
      const labels = {
        ...spots,
        mode: "markers+text",
        cliponaxis: false,
        showlegend: false,
        marker: { size: 12, opacity: 0 },
        text: texts.map((text, i) => (sides[i] ? ` ${text} ` : "")),
        textposition: sides.map((side) => side ?? "top center"),
        textfont: { size: 10.5, color: named.map(({ curve }) => curve.colour) },
        hoverinfo: "skip",
      };
      const marker = { size: 9, color: apart.map(({ colour }) => colour) };
      return [
        ...lines,
        labels,
        {
          ...place(apart.map(({ id }) => id)),
          mode: "markers",
          name: apart[0]?.names[0][0],
          marker,
          hoverinfo: "skip",
        },
      ];
    });
    const pick = ({ customdata: id }) => {
      const { curve, point } = owners.get(id);
      if (!point.words) return robustsp.route.choose("average");
      robustsp.route.choose(curve.set, point.sizes[0] ?? Number(((point.start + point.end) / 2).toPrecision(4)));
    };
    return {
      data,
      layout: sideBySide(
        axis("Average (min)", { range: [...ranges.x] }),
        axis(`${bad} (min)`, { range: [...ranges.y] }),
      ),
      events: {
        click: pick,
        hover: (point) => robustsp.route.hover(point.customdata),
        unhover: () => robustsp.route.hover(),
      },
    };
  }

  // A ring marks the bold route. Plotly does not draw it, so a move of the slider replots nothing here.
  function drawRings(view) {
    const [bold] = view.entries;
    const ring = ([sample, { domain }]) => {
      const left = 100 * domain[0] + (domain[1] - domain[0]) * along(ranges.x, bold.summaries[sample].average);
      const bottom = along(ranges.y, bold.summaries[sample][upward(view)]);
      return el("span", { style: `left: ${left}%; bottom: ${bottom}%; color: ${bold.colour}` });
    };
    fill("rings", ranges && Object.entries(PANELS).map(ring));
  }

  function draw(view) {
    const { entries, state, pending } = view;
    const curves = curvesOf(view);
    const groups = [...Map.groupBy(curves, ({ routes }) => routes.join()).values()];
    groups.sort((a, b) => Number(a.at(-1).set === state.set) - Number(b.at(-1).set === state.set));
    // An alternative, or a size past the slider's end, can have a route of its own.
    const apart = entries.slice(0, 1).filter(({ id }) => !curves.some(({ routes }) => routes.includes(id)));
    const words = pending && entries.length ? "Solving every set…" : "Nothing to show.";
    const shape = [
      robustsp.trip.keyOf("trip"),
      curves.map(({ set, routes }) => [set, routes]),
      apart.map(({ id }) => id),
    ];
    const far = farRoutes(curves, view);
    const hidden = view.showsFar ? [] : far;
    drawKey(curves, groups.toReversed(), far, view);
    if (differs("tradeoff", curves.length ? [shape, hidden, upward(view)] : words)) {
      ranges = null;
      plot("tradeoff", curves.length ? figure(view, curves, groups, apart, hidden) : { words });
    }
    drawRings(view);
  }

  return { draw };
})();
