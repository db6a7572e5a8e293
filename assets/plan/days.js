// The Plan page's charts: every departure of the day, and the bold route's times on the like days.
robustsp.days = (() => {
  const { el, differs, key } = robustsp.dom;
  const { fill } = robustsp.trip;
  const [GREY, RED] = ["#7d8796", "#d55e00"];

  function dayFigure({ day, evening, plan, route, setup }) {
    const { axis, range } = robustsp.plots;
    const { clockOf, set } = robustsp.when;
    const colour = route.name ? setup.colours.other : setup.colours.clock;
    const own = [evening.minute, evening.routes[0].typical, evening.routes[0].allow];
    const rows = [own, ...day.rows.filter(([minute]) => minute !== evening.minute)].sort((a, b) => a[0] - b[0]);
    const [x, usual, promised] = [0, 1, 2].map((column) => rows.map((row) => row[column]));
    const allow = promised.map((minutes) => minutes && Math.ceil(minutes));
    const text = x.map(
      (minute, i) =>
        allow[i] && `Leave at ${clockOf(minute)}<br>Usually ${Math.round(usual[i])} min, allow ${allow[i]} min`,
    );
    const hours = [0, 6, 12, 18, 24];
    const line = { type: "scatter", mode: x.length > 4 ? "lines" : "lines+markers", x, hoverinfo: "skip" };
    const here = [route.typical, route.allow];
    const marker = { size: 10, color: [GREY, colour], line: { color: "#fff", width: 1.5 } };
    const cursor = { type: "line", x0: plan.minute, x1: plan.minute, y0: 0, y1: 1, yref: "paper", layer: "below" };
    return {
      data: [
        { ...line, name: "Usually", y: usual, line: { color: GREY, width: 1.5 } },
        { ...line, name: "Allow", y: allow, line: { color: setup.colours.clock, width: 2.2 }, text, hoverinfo: "text" },
        { mode: "markers", name: "This departure", x: [plan.minute, plan.minute], y: here, marker, hoverinfo: "skip" },
      ],
      layout: {
        xaxis: axis("Time of leaving", {
          range: [0, 1440],
          tickvals: hours.map((hour) => 60 * hour),
          ticktext: hours.map((hour) => `${String(hour).padStart(2, "0")}:00`),
        }),
        yaxis: axis("Travel time (min)", { range: range([...usual, ...allow, ...here].filter(Boolean), 0.1) }),
        margin: { ...robustsp.plots.MARGIN, r: 18 },
        hovermode: "x",
        shapes: [{ ...cursor, line: { color: colour, width: 1 } }],
      },
      events: { click: (point) => set({ mode: "depart", day: evening.asked, time: clockOf(point.x) }) },
    };
  }

  function pastFigure({ plan, route, setup }) {
    const { axis, range } = robustsp.plots;
    const colour = route.name ? setup.colours.other : setup.colours.clock;
    const level = (name, y, color, width) => ({
      name,
      showlegend: true,
      type: "line",
      xref: "paper",
      x0: 0,
      x1: 1,
      y0: y,
      y1: y,
      line: { color, width },
    });
    const dots = (name, x, y, marker) => ({
      name,
      type: "scatter",
      mode: "markers",
      x,
      y,
      marker,
      hovertemplate: "%{x|%a %-d %b %H:%M}: %{y:.1f} min<extra></extra>",
    });
    const took = route.took == null ? [] : [route.took];
    const colours = route.times.map((minutes) => (minutes > route.allow ? RED : GREY));
    const star = { size: 11, symbol: "diamond", color: colour, line: { color: "#fff", width: 1 } };
    return {
      data: [
        dots("A past trip, red if it took longer", plan.left, route.times, { size: 5, color: colours, opacity: 0.8 }),
        dots("The day itself", [plan.depart.slice(0, 16)], took, star),
      ],
      layout: {
        xaxis: axis("When the trip left", { type: "date", tickformat: plan.days > 1 ? "%-d %b" : "%H:%M", nticks: 6 }),
        yaxis: axis("Travel time (min)", {
          range: range([...route.times.filter((time) => time != null), route.allow, ...took], 0.1),
        }),
        margin: { ...robustsp.plots.MARGIN, r: 18 },
        shapes: [
          level("Usually", route.typical, GREY, 1.5),
          level(`Allow ${route.allow} min`, route.allow, colour, 2.2),
        ],
      },
    };
  }

  function draw(view) {
    const { day, plan, route, setup, told, waiting } = view;
    const { plot } = robustsp.plots;
    const shown = plan && [robustsp.trip.keyOf("plan"), told === "evening", route.name];
    if (differs("day", shown, day?.rows.length, waiting)) {
      const words = waiting ? "Planning every half hour of the day…" : "Nothing to show.";
      const basis = told === "evening" ? "Each by its own route" : "As known the evening before";
      const keys = [
        key(setup.colours.clock, "Allow", "line"),
        key(GREY, "Usually", "line thin"),
        day && !day.whole && !waiting ? "The other hours ran out of time." : `${basis}. Click a time.`,
      ];
      fill("day-key", plan && keys);
      plot("day", plan && day ? dayFigure(view) : { words });
    }
    if (!differs("past", shown)) return;
    plot("past", plan ? pastFigure(view) : { words: "Nothing to show." });
    if (!plan) return fill("past-key");
    const colour = route.name ? setup.colours.other : setup.colours.clock;
    fill(
      "past-key",
      key(colour, `Allow ${route.allow}`, "line"),
      key(RED, `${route.late_trips} of ${route.past_trips} trips took longer`, "round"),
      route.took != null && key(colour, "The day itself", "diamond"),
      plan.routes[0].today && el("span", { class: "choice" }, "Past trips are moved to today's traffic."),
    );
  }

  return { draw };
})();
