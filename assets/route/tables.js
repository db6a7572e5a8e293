// The Route page's tables: the routes on show, the alternatives, and one route street by street.
robustsp.tables = (() => {
  const { el, differs, number, also, key, button } = robustsp.dom;
  const { byId, fill, distance } = robustsp.trip;
  const FIGURES = {
    average: "Average",
    median: "Median",
    p95: "95th pct",
    cvar: "Worst 5%",
    worst: "Worst",
    buffer_index: "Buffer",
  };
  const SAMPLES = { in: ["Fitted", "in-sample"], out: ["Held out", "out-of-sample"] };

  const minutes = (value) => robustsp.route.minutes(value);
  const unitName = ({ unit }) => (unit === "mi" ? "Miles" : "km");

  function sampleName({ counts }, sample, noun = "") {
    const [plain, term] = SAMPLES[sample];
    return counts ? `${plain}: ${counts[sample].toLocaleString("en-US")}${noun} (${term})` : `${plain} (${term})`;
  }

  function open() {
    const { hover, set } = robustsp.route;
    const rowAt = ({ target }) => target.closest("[data-route]")?.dataset.route;
    byId("table").addEventListener("mouseover", (event) => hover(rowAt(event)));
    byId("table").addEventListener("mouseleave", () => hover());
    // The streets come from the server, so the slider asks for them only while they are in sight.
    new IntersectionObserver((seen) => set({ seesStreets: seen.at(-1).isIntersecting })).observe(byId("why"));
  }

  function drawTable({ entries, state, result, solution }) {
    const shown = entries.map((entry) => [entry.choices, entry.summaries]);
    if (!differs("table", shown, state.unit, result.counts)) return;
    const samples = Object.keys(SAMPLES);
    fill(
      "samples",
      samples.map((sample) => el("span", null, sampleName(result, sample))),
    );
    const tall = (words, align) => el("th", { rowspan: 2, scope: "col", class: align }, words);
    const align = (i) => (i ? "number" : "number first");
    const groups = samples.map((sample) =>
      el("th", { colspan: 6, scope: "colgroup", class: "first" }, sampleName(result, sample, " scenarios")),
    );
    const titles = samples.map(() =>
      Object.values(FIGURES).map((title, i) => el("th", { scope: "col", class: align(i) }, title)),
    );
    const head = el(
      "thead",
      null,
      el("tr", null, tall("Minutes"), tall(unitName(state), "number"), tall("From readings", "number"), groups),
      el("tr", null, titles),
    );
    const cell = (entry, sample, name, i) => {
      const values = entries.map(({ summaries }) => summaries[sample][name]);
      const text = (value) => (name === "buffer_index" ? `${number(100 * value, 0)}%` : minutes(value));
      const own = text(entry.summaries[sample][name]);
      const best = own === text(Math.min(...values)) && own !== text(Math.max(...values));
      const look = { class: align(i) + (best ? " best" : ""), "data-figure": `${sample}-${name}` };
      return el("td", { ...look, "data-sample": i ? null : SAMPLES[sample][0] }, own);
    };
    const row = (entry) =>
      el(
        "tr",
        { "data-route": entry.id },
        el(
          "th",
          { scope: "row" },
          entry.names.map(([words, colour]) => key(colour, words)),
        ),
        el("td", { class: "number", "data-after": state.unit }, distance(entry.metres)),
        el("td", { class: "number", "data-after": "from readings" }, entry.measured),
        samples.map((sample) => Object.keys(FIGURES).map((name, i) => cell(entry, sample, name, i))),
      );
    const nothing = el("tr", null, el("td", { colspan: 15, class: "muted" }, "No route to show."));
    fill(
      "table",
      el("table", { class: "table" }, head, el("tbody", null, entries.length ? entries.map(row) : nothing)),
    );
    const guarded = solution?.objective != null && solution.set !== "average";
    fill(
      "table-note",
      "“Worst” is the slowest scenario, in which some times may be estimates. ",
      guarded &&
        `The “worst case in the set”, ${minutes(solution.objective)} min, is what the model guards against: it grows with caution, and need never have happened. `,
      "“Worst 5%” is the mean of the slowest 5% (CVaR), and the buffer is (95th percentile − average) / average.",
    );
  }

  // The Roads page shows where along the route, and when in the day, it slows.
  function drawStreetTools({ setup, entries, state }) {
    const arcs = entries[0]?.arcs ?? [];
    if (!differs("street tools", arcs, state)) return;
    const paint = () => {
      robustsp.route.set({ showsWorstCase: true, scenario: null });
      robustsp.map.reveal();
    };
    const href = `${robustsp.address.of("roads", { route: arcs.join("-") })}#along`;
    const tools = [
      setup.dates && el("a", { href }, "Where and when it slows"),
      button(
        entries[0]?.verdict.outcome === "same" ? "Map the worst case" : "Map both worst cases",
        "route-worst-case",
        paint,
      ),
    ];
    fill("why-tools", arcs.length > 0 && tools);
  }

  // The attack on the bold route, beside that on the quickest. Their bars have one scale.
  function drawStreets({ detail, solution, state, entries, result, setup }) {
    const attacks = solution && entries[0].arcs.length && !detail?.error ? detail?.attacks : [];
    if (!differs("streets", attacks ?? null, state.unit, entries[0]?.names)) return;
    if (!attacks?.length)
      return fill("why", el("p", { class: "empty" }, attacks ? "No streets to follow." : "Finding the worst case…"));
    const longest = Math.max(...attacks.flatMap(({ stretches }) => stretches.map(({ delay }) => delay)), 1e-9);
    const quickest = {
      ...result.routes[result.averageRoute],
      names: [["Quickest on average", setup.sets.average.colour]],
    };
    const tables = attacks.map(({ stretches }, i) => streetTable(i ? quickest : entries[0], stretches, longest, state));
    fill(
      "why",
      detail.why && el("p", { id: "route-why-sentence" }, detail.why),
      el("div", { class: "attacks" }, tables),
    );
  }

  function streetTable(route, stretches, longest, state) {
    const [name, colour] = route.names[0];
    const linesOf = (arcs) => arcs.map((arc) => route.lines[route.arcs.indexOf(arc)] ?? []);
    const sum = (figure) => stretches.reduce((total, each) => total + each[figure], 0);
    const cells = (street, metres, average, delay) => [
      el("th", { scope: "row" }, street),
      ...[distance(metres), minutes(average), minutes(delay).replace(/^(?=\d.*[1-9]|[1-9])/, "+")].map((words) =>
        el("td", { class: "number" }, words),
      ),
    ];
    const bar = (delay) =>
      el("span", { style: `width: ${(100 * Math.max(delay, 0)) / longest}%; background: ${colour}` });
    const rows = stretches.map(({ street, arcs, metres, average, delay }) =>
      el(
        "tr",
        { onmouseenter: () => robustsp.map.point(linesOf(arcs)), onmouseleave: () => robustsp.map.point([]) },
        cells(street, metres, average, delay),
        el("td", { class: "bar" }, bar(delay)),
      ),
    );
    const titles = ["Street", unitName(state), "Fitted average (min)", "Worst-case delay (min)"];
    const head = titles.map((title, i) => el("th", { scope: "col", class: i ? "number" : null }, title));
    return el(
      "table",
      { class: "table" },
      el("caption", null, key(colour, name)),
      el("thead", null, el("tr", null, head, el("td"))),
      el("tbody", null, rows),
      el("tfoot", null, el("tr", null, cells("Whole route", route.metres, sum("average"), sum("delay")), el("td"))),
    );
  }

  // The set's own route is always listed, so the bold one is, whichever that is.
  function drawAlternatives({ result, entries, state, pending, setup }) {
    const own = entries.length ? robustsp.results.solutionOf(result, state.set, state.size) : null;
    const others = own ? (result.alternatives ?? []) : [];
    const title = own && robustsp.results.nameOf(own);
    const twin = others.find(({ route }) => route === own.route);
    const first = own && {
      name: "",
      route: own.route,
      label:
        twin && twin.label !== title && ["quickest", "safest"].includes(twin.name) ? also([title, twin.label]) : title,
    };
    const listed = own ? [first, ...others.filter((other) => other !== twin)] : [];
    const rows = listed.map(({ name, label, route }) => {
      const { summaries, metres, measured } = result.routes[route];
      const figures = `Fitted: average ${minutes(summaries.in.average)}, worst 5% ${minutes(summaries.in.cvar)} min`;
      const colour =
        entries.find(({ id }) => id === route)?.colour ?? (name ? setup.colours.other : setup.sets[state.set].colour);
      return { name, label, colour, metres, measured, figures, bold: route === entries[0].id };
    });
    const none = result.alternatives || !pending ? "No other way comes close." : "Looking for others…";
    robustsp.alternatives(rows, own ? listed.length < 2 && none : "None to show.");
  }

  function draw(view) {
    drawTable(view);
    drawAlternatives(view);
    drawStreetTools(view);
    drawStreets(view);
  }

  return { open, draw };
})();
