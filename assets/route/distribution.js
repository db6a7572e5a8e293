// How often each route takes at least so long. The scale is logarithmic, so that the slow tail has room.
robustsp.distribution = (() => {
  const { el, differs, key } = robustsp.dom;
  const { axis, range, sideBySide, onPanel, plot, PANELS } = robustsp.plots;
  const SHARES = [100, 50, 20, 5, 1, 0.1, 0.01];

  function figure({ entries, result, scenario }) {
    const traces = entries.flatMap((entry, i) =>
      Object.keys(PANELS).map((sample) => ({
        ...entry.distribution[sample],
        ...onPanel(sample),
        type: "scatter",
        name: robustsp.dom.also(entry.names.map(([words]) => words)),
        mode: result.counts[sample] > 30 ? "lines" : "lines+markers",
        line: { shape: "vh", color: entry.colour, width: i ? 1.6 : 2.6 },
        hovertemplate: `%{y:.2~r}% took %{x:.${result.digits}f} min or more<br>Click to map that scenario<extra></extra>`,
        uid: `${entry.id}-${sample}`,
        meta: { route: entry.id, sample },
      })),
    );
    const marks = traces.flatMap(({ x, y, customdata, meta, line }) => {
      const at = meta.sample === scenario?.[0] ? customdata.indexOf(scenario[1]) : -1;
      const marker = { size: 10, color: line.color, line: { color: "#fff", width: 1.5 } };
      return at < 0
        ? []
        : {
            ...onPanel(meta.sample),
            mode: "markers",
            x: [x[at]],
            y: [y[at]],
            marker,
            hoverinfo: "skip",
            showlegend: false,
          };
    });
    const rarest = 70 / Math.max(result.counts.in, result.counts.out, 30);
    const shares = {
      type: "log",
      range: [Math.log10(rarest), 2.06],
      tickvals: SHARES,
      ticktext: SHARES.map((n) => `${n}%`),
    };
    const minutes = axis("Travel time (min)", {
      range: range(
        traces.flatMap(({ x }) => [x[0], x.at(-1)]),
        0.04,
      ),
    });
    const tail = Object.values(PANELS).map(({ suffix }) => ({
      type: "rect",
      name: "The worst 5%",
      showlegend: !suffix,
      layer: "below",
      xref: `x${suffix} domain`,
      yref: `y${suffix}`,
      ...{ x0: 0, x1: 1, y0: rarest, y1: 5 },
      line: { width: 0 },
      fillcolor: "rgba(128, 138, 155, 0.13)",
    }));
    return {
      data: [...traces.reverse(), ...marks],
      layout: { ...sideBySide(minutes, axis("This slow or slower", shares)), shapes: tail },
      events: {
        click: ({ data, customdata }) => robustsp.route.showScenario(data.meta.sample, customdata),
        hover: ({ data }) => robustsp.route.hover(data.meta.route),
        unhover: () => robustsp.route.hover(),
      },
    };
  }

  function draw(view) {
    const { entries, scenario, state } = view;
    const named = state.compare === "1" ? [] : entries.map(({ colour, names }) => [colour, names[0][0]]);
    if (differs("key", named)) {
      const shaded = key("rgba(128, 138, 155, 0.3)", "The worst 5%");
      const lines = named.map(([colour, words]) => key(colour, words, "line"));
      robustsp.trip.fill("key", el("div", null, lines, shaded));
    }
    const routes = entries.map(({ id, colour }) => [id, colour]);
    if (differs("distribution", robustsp.trip.keyOf("trip"), routes, scenario))
      plot("distribution", entries.length ? figure(view) : { words: "Nothing to show." });
  }

  return { draw };
})();
