// The state of a page about one trip: what its address says, its history, and the places that it knows by name.
robustsp.trip = (() => {
  const { present, number } = robustsp.dom;
  // Changes of one control that follow each other this closely, as in a drag, are one step for Back.
  const ONE_STEP_MS = 900;
  // The server answers each poll within a second.
  const SILENCE_MS = 20000;
  // Other pages have other defaults for these.
  const ALWAYS_WRITTEN = ["set", "split"];

  /**
   * @typedef {Record<string, string>} State
   * @typedef {{ fit?: boolean, byHand?: boolean }} Framing How the map should move once the route is there.
   * @typedef {object} Page
   * @property {string} name The start of its ids.
   * @property {(changed: string[]) => void} entered Asks the server for what the new state lacks.
   * @property {() => void} draw
   * @property {(changed: string[]) => boolean} outlives Whether a picked route lasts through these changes.
   * @property {(set: string) => void} choose
   * @property {(type: string) => void} save
   * @property {() => boolean} isWaiting
   * @property {(text: string) => void} fail
   * @property {(state: State) => "from" | "to"} [end] On a page with one end and no stops, says which it is.
   * @property {(event: L.LeafletMouseEvent) => boolean} [clicked] May take a click on the map for itself.
   */

  const now = {
    /** @type {Page} */ page: null,
    /** @type {any} */ setup: null,
    /** @type {State} */ state: null,
    /** @type {string[]} */ notes: [],
    isExample: false,
  };
  const known = { places: Object.create(null), roads: Object.create(null) };
  let lastStep = { keys: "", at: 0 };
  let lastHeard = 0;

  const byId = (/** @type {string} */ name) => document.getElementById(`${now.page.name}-${name}`);
  const fill = (/** @type {string} */ name, ...children) => byId(name).replaceChildren(...present(children));
  const listed = (/** @type {string} */ text) => text.split(";").filter(Boolean);
  const places = (state = now.state) =>
    now.page.end ? [state[now.page.end(state)]] : [state.from, ...listed(state.via), state.to];
  const distance = (metres) => (metres == null ? "–" : number(metres / now.setup.metresPer[now.state.unit]));

  /** Name an answer by all the options that it depends on. */
  const keyOf = (/** @type {string} */ answer) =>
    JSON.stringify(Object.entries(now.state).filter(([key]) => affects(key, answer)));
  const affects = (key, answer) => now.setup.affects[key]?.includes(answer) ?? false;

  function learn(found) {
    Object.assign(known.places, found?.places);
    Object.assign(known.roads, found?.roads);
  }

  // Places are found by the server, by the same rule as on the command line.
  async function lookUp(/** @type {"place" | "road"} */ what, query) {
    const { data } = now.state;
    const found = await robustsp.streets.ask(`_route/${what}?${new URLSearchParams({ data, ...query })}`);
    learn(found);
    return found;
  }

  function send(/** @type {string} */ store, data) {
    lastHeard = performance.now();
    window.dash_clientside.set_props(`${now.page.name}-${store}`, { data });
  }

  function draw() {
    robustsp.controls.draw();
    robustsp.ends.draw();
    now.page.draw();
  }

  function say(...notes) {
    now.notes = notes;
    draw();
  }

  // After a reload, Back must still be able to name its places.
  function remember(/** @type {State} */ state, step = false) {
    const pick = (kind, ids) => Object.fromEntries(ids.map((id) => [id, known[kind][id]]));
    const named = { places: pick("places", places(state)), roads: pick("roads", listed(state.avoid)) };
    const needed = (key) =>
      ALWAYS_WRITTEN.includes(key) ||
      (state[key] !== now.setup.defaults[key] && !(key === "size" && state.set === "average"));
    const keys = Object.keys({ ...state, ...robustsp.address.read() });
    const written = Object.fromEntries(keys.map((key) => [key, needed(key) ? state[key] : ""]));
    robustsp.address.write(written, { step, state: { trip: state, known: named, isExample: now.isExample } });
  }

  function enter(/** @type {State} */ state, /** @type {Framing} */ framing) {
    const changed = Object.keys(state).filter((key) => state[key] !== now.state?.[key]);
    now.state = state;
    now.page.entered(changed);
    if (changed.some((key) => ["from", "to", "via", "avoid", "route"].includes(key))) robustsp.map.reframe(framing);
    draw();
  }

  function change(/** @type {State} */ changes, /** @type {Framing} */ framing = {}) {
    const changed = Object.keys(changes).filter((key) => changes[key] !== now.state[key]);
    if (!changed.length) return;
    const state = { ...now.state, ...(!now.page.outlives(changed) && { route: "" }), ...changes };
    const [keys, at] = [changed.join(), performance.now()];
    const dragged = ["size", "depart", "arrive_by"].includes(keys);
    now.isExample &&= !changed.includes("from") && !changed.includes("to");
    remember(state, !(dragged && keys === lastStep.keys && at - lastStep.at < ONE_STEP_MS));
    lastStep = { keys, at };
    now.notes = [];
    enter(state, framing);
  }

  function watchTheServer() {
    new PerformanceObserver(() => {
      lastHeard = performance.now();
    }).observe({ type: "resource" });
    setInterval(() => {
      if (document.hidden) lastHeard = performance.now();
      if (now.page.isWaiting() && performance.now() - lastHeard > SILENCE_MS)
        now.page.fail("The server has stopped answering. Check that it runs, and try again.");
    }, 1000);
  }

  function open(/** @type {Page} */ page, setup) {
    Object.assign(now, { page, setup, notes: setup.problems, isExample: setup.example || history.state?.isExample });
    learn(setup.known);
    for (const part of [robustsp.map, robustsp.controls, robustsp.ends]) part.open();
    remember(setup.state);
    addEventListener("popstate", ({ state: saved }) => {
      if (!saved?.trip) return remember(now.state); // A jump within the page.
      lastStep = { keys: "", at: 0 };
      Object.assign(now, { notes: [], isExample: saved.isExample });
      learn(saved.known);
      enter(saved.trip, {});
    });
    watchTheServer();
  }

  const start = () => enter(now.setup.state, { fit: true });

  /** Hand a page's handlers to Dash, which takes whatever they return for an output. */
  function connect(/** @type {string} */ name, /** @type {Record<string, (value: any) => void>} */ handlers) {
    const quiet = Object.entries(handlers).map(([key, handler]) => [key, (value) => void handler(value)]);
    window.dash_clientside ??= {};
    window.dash_clientside[`${name}Page`] = Object.fromEntries(quiet);
  }

  const parts = { byId, fill, listed, places, distance, keyOf, affects };
  return { now, known, ...parts, learn, lookUp, send, draw, say, change, open, start, connect };
})();
