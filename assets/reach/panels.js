// The Reach page's words: the answer, the short list, and the figures of one trip.
robustsp.reachPanels = (() => {
  const { el, differs, number, percent, button } = robustsp.dom;
  const { now, known, fill } = robustsp.trip;
  const LISTED = 7;
  const picker = el("select", {
    id: "reach-pick",
    class: "input",
    onchange: () => robustsp.reach.set({ picked: picker.value || null }),
    onfocus: fillPicker,
    onpointerdown: fillPicker,
  });
  let drawnAnswer = null;
  let answers = 0;

  const places = (count) => `${count.toLocaleString("en-US")} place${count === 1 ? "" : "s"}`;
  const interval = ({ gain_low: low, gain_high: high }) => low != null && `${number(low)} to ${number(high)}`;
  // As on Route, which rounds a short trip's minutes more finely.
  const minutes = (place, key) => number(place[key], place.average < 10 ? 2 : 1);

  // A region has thousands of places, so they are listed only once the menu is in use.
  function fillPicker() {
    const { inside, picked, limit } = robustsp.reach.view();
    if (!differs("picker", answers, String(limit))) return;
    const all = [...new Set([...inside, picked])].filter((place) => place?.robust.length);
    offer(
      all.sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true })),
      picked,
    );
  }

  function offer(all, picked) {
    const options = all.map(({ id, name }) => el("option", { value: id }, name));
    picker.replaceChildren(el("option", { value: "" }, "Choose a place"), ...options);
    picker.value = picked?.id ?? "";
  }

  function drawAnswer({ state, setup, said }) {
    const name = known.places[state[state.direction]].name;
    const period = setup.windows[state.window] ?? state.window;
    fill("basis", `${state.direction === "to" ? "To" : "From"} ${name} · ${period}`);
    const parts = said.sentence.split(/([\d,]+ of [\d,]+ places|caution pays|caution does worse|no clear gain)/);
    fill(
      "sentence",
      parts.map((part, i) => (i % 2 ? el("strong", null, part) : part.replaceAll(/ -(?=\d)/g, " −"))),
    );
    const caveat = (count, words) => count > 0 && el("p", { class: "caveat" }, `${words}: ${places(count)}.`);
    fill(
      "counts",
      caveat(said.estimated, "Mostly estimated, and so not judged"),
      caveat(said.unproven, "Not proven best in the time allowed"),
      said.unreachable > 0 && el("p", null, `No route at all: ${places(said.unreachable)}.`),
    );
  }

  function drawList({ state, inside, answer }) {
    const isTime = state.view === "time";
    const gains = ({ differs, gain_fitted, gain_estimated }) => differs && gain_fitted > 0 && !gain_estimated;
    const digits = Number(state.within) < 5 ? 2 : 1;
    const by = isTime ? "minutes" : "gain_fitted";
    const listed = inside
      .filter((place) => (isTime ? place.robust.length : gains(place)))
      .sort((a, b) => b[by] - a[by]);
    const heldOut = (place) => [number(place.gain_held_out), el("div", { class: "muted" }, interval(place))];
    /** @type {Record<string, (place: any) => any>} */
    const columns = isTime
      ? {
          "Allow, min": (place) => number(place.minutes, digits),
          Average: (place) => number(place.average, digits),
          Held: (place) => (place.mostly_estimated ? "estimated" : percent(place.held)),
        }
      : { "Fitted, min": (place) => number(place.gain_fitted), "Held out, 95% interval": heldOut };
    const row = (place) => {
      const [point, leave] = [place.id, null].map((pointed) => () => robustsp.reach.set({ pointed }));
      const link = el("a", { href: robustsp.reach.routeAddress(place.id), onfocus: point, onblur: leave }, place.name);
      const cells = Object.values(columns).map((cell) => el("td", { class: "number" }, cell(place)));
      return el("tr", { onmouseenter: point, onmouseleave: leave }, el("td", null, link), cells);
    };
    const heads = Object.keys(columns).map((words) => el("th", { scope: "col", class: "number" }, words));
    const head = el("thead", null, el("tr", null, el("th", { scope: "col" }, "Place"), heads));
    const table = el("table", { class: "table" }, head, el("tbody", null, listed.slice(0, LISTED).map(row)));
    const nothing = isTime ? "No other place lies within the limit." : "No measured trip gains on the fitted days.";
    fill("list-title", isTime ? "The farthest places within the limit" : "Trips that gain most on fitted days");
    fill("rows", listed.length ? table : answer && el("p", { class: "hint" }, nothing));
  }

  function drawFacts({ picked: place, state }) {
    if (!place) return fill("facts");
    const fact = (name, words, value) => [el("dt", null, words), el("dd", { "data-figure": name }, value)];
    const gains = place.differs && [
      fact("gain_fitted", "Saved on the worst 5%, fitted", `${minutes(place, "gain_fitted")} min`),
      fact("gain_held_out", "The same, held out", `${minutes(place, "gain_held_out")} min`),
      interval(place) && fact("interval", "Its 95% interval", interval(place)),
    ];
    const facts = [
      fact("minutes", `Allow, to be on time ${state.on_time}%`, `${minutes(place, "minutes")} min`),
      fact("held", "On held-out days that held", percent(place.held)),
      fact("average", "Quickest route, on average", `${minutes(place, "average")} min`),
      (gains || []).flat(),
      fact("measured_share", "Time that was measured", `${Math.floor(100 * place.measured_share + 1e-6)}%`),
    ];
    const move = () => {
      robustsp.trip.learn({ places: { [place.id]: { name: place.name, at: place.at } } });
      robustsp.trip.change({ [state.direction]: place.id });
      picker.focus();
    };
    fill(
      "facts",
      el("dl", null, facts),
      !place.differs && el("p", { class: "hint" }, "The robust route is also the quickest on average."),
      robustsp.reach.isEstimated(place) &&
        el("p", { class: "hint caveat" }, "Estimates decide this, so it proves nothing."),
      place.status !== "optimal" && el("p", { class: "hint caveat" }, "This route is not proven best."),
      el(
        "div",
        { class: "row" },
        el(
          "a",
          { id: "reach-open", class: "button small", href: robustsp.reach.routeAddress(place.id) },
          "Open on Route",
        ),
        button(state.direction === "to" ? "Who can get here?" : "Start from here", "reach-move", move),
      ),
    );
  }

  function open() {
    fill("picker", el("label", { class: "field-label", for: picker.id }, "Look at one trip"), picker);
  }

  function draw(view) {
    const { answer, picked } = view;
    if (answer !== drawnAnswer) [drawnAnswer, answers] = [answer, answers + 1];
    const isNew = differs("panels", answers, now.state);
    if (isNew && answer) drawAnswer(view);
    if (isNew) drawList(view);
    if (!differs("facts", answers, now.state, picked?.id)) return;
    drawFacts(view);
    differs("picker");
    if (document.activeElement === picker) fillPicker();
    else offer(picked ? [picked] : [], picked);
  }

  return { open, draw };
})();
