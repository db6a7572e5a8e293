// What the Route page still has to ask of the server, and what it shows beyond its address.
robustsp.route = (() => {
  const { trip } = robustsp;
  const { differs } = robustsp.dom;

  const PATIENCE_MS = 1000;

  const now = {
    /** @type {any} */ pending: null,
    /** @type {any} */ failure: null,
    /** @type {["in" | "out", number] | null} */ scenario: null,
    /** @type {any} */ detail: null,
    tab: "times",
    criterion: "cvar",
    showsFar: false,
    showsWorstCase: false,
    seesStreets: false,
  };
  let requests = 0;
  let detailAsked = "";

  /** @typedef {ReturnType<typeof view>} View */
  function view() {
    const { results } = robustsp;
    const { state, setup } = trip.now;
    const result = results.current();
    const entries = results.entries(result);
    const tried = result.tried.has(results.solutionKey(state.engine, state.set, state.size));
    return { ...now, state, setup, result, tried, entries, solution: entries[0]?.choices[0] };
  }

  function draw() {
    const shown = view();
    askForDetail(shown);
    // The last route stays, dimmed, until the next one is there.
    const stale = !shown.solution && Boolean(now.pending) && !now.failure;
    trip.byId("page").dataset.status = now.failure?.kind ?? (stale ? "solving" : now.pending ? "curves" : "ready");
    robustsp.slider.draw(shown);
    robustsp.panels.drawStatus(shown);
    robustsp.map.draw(stale ? null : robustsp.scene(shown));
    if (stale) return;
    robustsp.panels.draw(shown);
    robustsp.sizes.drawCursor(shown);
    robustsp.plots.later(() => {
      robustsp.tables.draw(shown);
      robustsp.sizes.draw(shown);
      robustsp[shown.tab === "times" ? "distribution" : "tradeoff"].draw(shown);
    });
  }

  function ask({ again = false, sizeOnly = false } = {}) {
    const { results } = robustsp;
    const { state } = trip.now;
    const result = results.current();
    const all = results.sizes(result);
    const sets = results.setsOnShow();
    const onGrid = (set) => result.sliders[set].sizes.includes(all[set]);
    const have = Object.keys(result.curves);
    const key = results.solutionKey(state.engine, state.set, state.size);
    const compared = state.compare === "1" ? sets.filter((set) => set !== state.set) : [];
    const offGrid = compared.filter((set) => !onGrid(set) && !results.solutionOf(result, set, all[set]));
    const job = JSON.stringify([trip.keyOf("trip"), state.set, state.engine, offGrid]);
    const curves = sets.flatMap((set) => (set === "average" ? [] : `search/${set}`));
    if (state.set !== "average") curves.push(`${state.engine}/${state.set}`);
    if (!again) {
      if (now.pending?.job === job && (onGrid(state.set) || now.pending.key === key)) return;
      if (sizeOnly && results.solutionOf(result, state.set, state.size)) return;
      const whole = result.alternatives && curves.every((curve) => have.includes(curve));
      if (result.solutions[key] && !offGrid.length && whole) return;
    }
    now.pending = { id: ++requests, result, job, key, done: 0, total: 0 };
    now.failure = null;
    const others = offGrid.map((set) => `${set}:${all[set]}`).join(",");
    now.pending.request = { id: requests, state: { ...state, others }, have, eager: true };
    send(now.pending.request, again || Boolean(result.averageRoute));
  }

  // A new trip's route is asked for directly, which is quicker. The job then does the rest, or all if that failed.
  async function send(request, /** @type {boolean} */ atOnce) {
    if (!atOnce) {
      const patience = new Promise((giveUp) => setTimeout(giveUp, PATIENCE_MS));
      const first = await Promise.race([
        robustsp.streets.ask(`_route/first?${new URLSearchParams(request.state)}`),
        patience,
      ]);
      if (first?.result?.solutions.every(({ optimal }) => optimal))
        receive({ id: request.id, result: first.result }, false);
      await new Promise((painted) => (document.hidden ? painted() : requestAnimationFrame(() => setTimeout(painted))));
    }
    if (now.pending?.id === request.id) trip.send("request", request);
  }

  function receive(message, /** @type {boolean} */ last) {
    const { pending } = now;
    // A job that crashed cannot say which request it was for, but the server drops the older ones' answers.
    if (!message || !pending || (message.id ?? pending.id) !== pending.id) return;
    if (message.result) {
      robustsp.results.merge(pending.result, message.result);
      pending.result.tried.add(pending.key);
    }
    const { error: text, lasting, offer } = message;
    trip.learn(offer);
    if (pending.result === robustsp.results.current())
      now.failure = text ? { kind: "error", text, lasting, offer } : null;
    // A slow job answers with what it has so far.
    if (last && message.result && !message.result.alternatives) {
      pending.id = ++requests;
      trip.send("request", {
        ...pending.request,
        id: requests,
        have: ["route", ...Object.keys(pending.result.curves)],
      });
    } else if (last) now.pending = null;
    draw();
  }

  // The server is told which route is on show, and does not solve again.
  function sendRoute(store, fields) {
    const { solution, entries, result, state } = view();
    const arcs = { arcs: entries[0].arcs, averageArcs: result.routes[result.averageRoute].arcs };
    trip.send(store, { ...fields, state, solution, ...arcs });
  }

  function askForDetail(/** @type {View} */ { solution, scenario, showsWorstCase, seesStreets }) {
    if (!solution || !(scenario || showsWorstCase || seesStreets)) return;
    const id = JSON.stringify([trip.keyOf("route"), solution.route, scenario]);
    if (id !== detailAsked) sendRoute("detail-request", { id, scenario });
    detailAsked = id;
  }

  function entered(/** @type {string[]} */ changed) {
    const { results } = robustsp;
    const { state } = trip.now;
    const asked = changed.filter((key) => key !== "route" && key !== "unit");
    const sizeOnly = asked.join() === "size";
    if (changed.some((key) => trip.affects(key, "trip"))) [now.scenario, now.detail, detailAsked] = [null, null, ""];
    if (!asked.length) return;
    if (!(sizeOnly && results.solutionOf(results.current(), state.set, state.size))) now.failure = null;
    ask({ sizeOnly });
  }

  function set(/** @type {Partial<typeof now>} */ changes) {
    Object.assign(now, changes);
    draw();
  }

  function retry() {
    ask({ again: true });
    draw();
  }

  function showScenario(sample, row) {
    set({ scenario: [sample, row], showsWorstCase: false });
    robustsp.map.reveal();
  }

  const choose = (name, size) => trip.change(robustsp.results.withSet(name, size));
  const cancel = () => now.pending && set({ pending: null, failure: { kind: "cancelled", text: "Cancelled." } });

  // All of a trip's minutes have one rounding.
  const minutes = (value) => robustsp.dom.number(value, robustsp.results.current().digits ?? 1);

  /** Light up one route in the table, on the map and in the charts; with `sets`, their curves alone. */
  function hover(/** @type {string | null} */ id = null, /** @type {string[]} */ sets = []) {
    if (!differs("hover", id, sets)) return;
    const { entries, result } = view();
    const isOther = (route) => route !== id && entries.some((entry) => entry.id === id);
    for (const row of trip.byId("table").querySelectorAll("tr")) row.classList.toggle("lit", row.dataset.route === id);
    robustsp.map.light(id, result.routes[id]?.lines);
    robustsp.plots.dim("distribution", ({ route }) => isOther(route));
    robustsp.plots.dim("tradeoff", ({ set, routes }) =>
      id ? !routes.includes(id) : sets.length > 0 && !sets.includes(set),
    );
  }

  function open(setup) {
    if (trip.now.page) return;
    const page = {
      name: "route",
      entered,
      draw,
      choose,
      outlives: (changed) => !changed.some((key) => key === "size" || trip.affects(key, "trip")),
      save: (type) => view().solution && sendRoute("export-request", { id: ++requests, type }),
      isWaiting: () => Boolean(now.pending) && !now.failure,
      fail: (text) => set({ pending: { ...now.pending, job: null }, failure: { kind: "error", text } }),
    };
    trip.open(page, setup);
    for (const part of [robustsp.slider, robustsp.panels, robustsp.sizes, robustsp.tables]) part.open();
    trip.start();
  }

  trip.connect("route", {
    open,
    progress(step) {
      if (!now.pending || step?.id !== now.pending.id) return;
      Object.assign(now.pending, step);
      robustsp.panels.drawStatus(view());
    },
    answer: (message) => receive(message, true),
    detail(detail) {
      if (detail?.id !== detailAsked) return;
      now.detail = detail;
      trip.say(...(detail.error ? [detail.error] : trip.now.notes));
    },
    exported: (reply) => reply && (reply.error ? trip.say(reply.error) : robustsp.controls.download(reply)),
  });

  const hasFailed = () => now.failure?.kind === "error";

  return { view, hasFailed, set, retry, cancel, choose, showScenario, minutes, hover };
})();
