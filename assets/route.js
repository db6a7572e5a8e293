// The Route page's state: what the address says, what the server has answered, and what is still to ask.
(() => {
  const page = ((window.robustsp ??= {}).route ??= {});
  const TRIP_KEYS = ["data", "window", "split", "share", "seed", "from", "to"];
  const ADDRESS_KEYS = ["data", "from", "to", "set", "size", "window", "split", "share", "seed", "engine"];
  ADDRESS_KEYS.push("compare", "others", "unit", "arrive", "ontime");
  const PLANS_KEPT = 12;
  // Changes of one control that follow each other this closely, as in a drag, are one step for Back.
  const ONE_STEP_MS = 900;
  // The server answers each poll within a second.
  const SILENCE_MS = 20000;

  const plans = new Map();
  const now = { state: null, pending: null, trouble: null, notes: [], tab: "curves", scenario: null, detail: null };
  let scene = null;
  let requests = 0;
  let lastStep = { keys: "", at: 0 };
  let lastHeard = 0;
  let detailAsked = "";

  const tripKey = (state) => JSON.stringify(TRIP_KEYS.map((key) => state[key]));
  const solutionKey = (engine, set, size) => `${engine}/${set}/${Number(size)}`;

  function currentPlan() {
    const key = tripKey(now.state);
    const plan = plans.get(key) ?? { routes: {}, solutions: {}, curves: {}, tried: new Set(), sliders: scene.sliders };
    plans.delete(key);
    plans.set(key, plan);
    if (plans.size > PLANS_KEPT) plans.delete(plans.keys().next().value);
    return plan;
  }

  function merge(plan, { routes, solutions, curves, ...rest }) {
    Object.assign(plan, rest);
    plan.routes = { ...routes, ...plan.routes };
    plan.curves = { ...plan.curves, ...curves };
    for (const solution of solutions) {
      const key = solutionKey(solution.asked, solution.set, solution.size);
      const known = plan.solutions[key];
      if (!known || (!known.optimal && (solution.optimal || solution.gap < known.gap))) plan.solutions[key] = solution;
    }
  }

  // Each set remembers the size that it last had.
  function sizes(plan) {
    const kept = Object.fromEntries(now.state.others.split(",").map((entry) => entry.split(":")));
    kept[now.state.set] = now.state.size;
    return Object.fromEntries(Object.keys(scene.sets).map((set) => [set, Number(kept[set] ?? plan.sliders[set].usual)]));
  }

  function withSet(set, size) {
    const plan = currentPlan();
    const all = sizes(plan);
    const others = Object.entries(all).filter(([name, kept]) => name !== set && kept !== plan.sliders[name].usual);
    const engine = scene.sets[set].engines.includes(now.state.engine) ? now.state.engine : "auto";
    return { set, size: String(size ?? all[set]), engine, others: others.map((entry) => entry.join(":")).join(",") };
  }

  // The search answers for every engine until that engine has, unless the engine was named and has failed.
  function solutionOf(plan, set, size) {
    const { engine } = now.state;
    const own = plan.solutions[solutionKey(engine, set, size)];
    const searched = plan.solutions[solutionKey("search", set, size)];
    if (set !== now.state.set) return searched ?? own;
    if (own) return engine === "auto" && !own.optimal && searched?.optimal ? searched : own;
    return now.trouble?.kind === "error" && engine !== "auto" ? undefined : searched;
  }

  // The routes on show: one entry for each distinct route, with the sets that chose it, the current one first.
  function entries(plan) {
    const { set: current, compare } = now.state;
    const all = sizes(plan);
    const found = new Map();
    for (const set of new Set([current, "average", ...(compare === "1" ? Object.keys(scene.sets) : [])])) {
      const solution = solutionOf(plan, set, all[set]);
      if (!solution && set === current) return [];
      if (!solution) continue;
      const id = solution.route;
      if (!found.has(id)) found.set(id, { id, ...plan.routes[id], colour: scene.sets[set].colour, choices: [] });
      found.get(id).choices.push(solution);
    }
    return [...found.values()];
  }

  function view() {
    const plan = currentPlan();
    const shown = entries(plan);
    const tried = plan.tried.has(solutionKey(now.state.engine, now.state.set, now.state.size));
    return { ...now, scene, plan, tried, entries: shown, solution: shown[0]?.choices[0] };
  }

  function draw() {
    const shown = view();
    askForDetail(shown);
    // The last route stays, dimmed, until the next one is there.
    const stale = !shown.solution && Boolean(now.pending) && !now.trouble;
    const root = page.byId("page");
    root.dataset.status = now.trouble?.kind ?? (stale ? "solving" : now.pending ? "curves" : "ready");
    page.controls.draw(shown);
    page.panels.drawStatus(shown);
    page.map.draw(shown, stale);
    if (stale) return;
    page.panels.draw(shown);
    page.charts.draw(shown);
  }

  function ask({ again = false, sizeOnly = false } = {}) {
    const { state, pending } = now;
    const plan = currentPlan();
    const all = sizes(plan);
    const onGrid = (set) => plan.sliders[set].stops.includes(all[set]);
    const have = Object.keys(plan.curves);
    const key = solutionKey(state.engine, state.set, state.size);
    const compared = state.compare === "1" ? Object.keys(all).filter((set) => set !== state.set) : [];
    const offGrid = compared.filter((set) => !onGrid(set) && !solutionOf(plan, set, all[set]));
    const job = JSON.stringify([tripKey(state), state.set, state.engine, offGrid]);
    const curves = Object.keys(all).filter((set) => set !== "average").map((set) => `search/${set}`);
    if (state.set !== "average") curves.push(`${state.engine}/${state.set}`);
    if (!again) {
      if (pending?.job === job && (onGrid(state.set) || pending.key === key)) return;
      if (sizeOnly && solutionOf(plan, state.set, state.size)) return;
      if (plan.solutions[key] && !offGrid.length && curves.every((curve) => have.includes(curve))) return;
    }
    now.pending = { id: ++requests, plan, job, key, done: 0, total: 0 };
    now.trouble = null;
    lastHeard = performance.now();
    const others = offGrid.map((set) => `${set}:${all[set]}`).join(",");
    page.setProps("request", { data: { id: requests, state: { ...state, others }, have } });
  }

  function receive(message, last) {
    const { pending } = now;
    // A job that crashed cannot say which request it was for, but the server drops the older ones' answers.
    if (!message || !pending || (message.id ?? pending.id) !== pending.id) return;
    if (message.plan) {
      merge(pending.plan, message.plan);
      pending.plan.tried.add(pending.key);
      Object.assign(pending, { done: message.done, total: message.total });
    }
    const current = pending.plan === currentPlan();
    if (current) now.trouble = message.error ? { kind: "error", text: message.error } : null;
    if (last) now.pending = null;
    draw();
  }

  function askForDetail({ solution, entries: shown, plan, state, scenario, tab }) {
    const wanted = solution && (scenario || tab === "why");
    const id = wanted ? JSON.stringify([tripKey(state), state.set, state.size, solution.route, scenario]) : "";
    if (id === detailAsked) return;
    detailAsked = id;
    if (!wanted) return;
    const request = { id, state, scenario, arcs: shown[0].arcs, usual: plan.routes[plan.usual].arcs };
    page.setProps("detail-request", { data: request });
  }

  function address(state) {
    const needed = (key) => state[key] !== scene.defaults[key] && !(key === "size" && state.set === "average");
    const query = new URLSearchParams(ADDRESS_KEYS.filter(needed).map((key) => [key, state[key]]));
    return `/?${query}`.replaceAll("%3A", ":");
  }

  function enter(state, options) {
    const changed = Object.keys(state).filter((key) => state[key] !== now.state?.[key]);
    if (changed.some((key) => TRIP_KEYS.includes(key))) now.scenario = now.detail = null;
    const matters = changed.some((key) => !["unit", "arrive", "ontime"].includes(key));
    const sizeOnly = changed.join() === "size";
    now.state = state;
    if (matters && !(sizeOnly && solutionOf(currentPlan(), state.set, state.size))) now.trouble = null;
    if (matters) ask({ sizeOnly });
    if (changed.includes("from") || changed.includes("to")) page.map.tripChanged(options);
    draw();
  }

  function change(changes, options = {}) {
    const keys = Object.keys(changes).filter((key) => changes[key] !== now.state[key]).join();
    if (!keys) return;
    const state = { ...now.state, ...changes };
    const at = performance.now();
    const oneStep = ["size", "arrive"].includes(keys) && keys === lastStep.keys && at - lastStep.at < ONE_STEP_MS;
    lastStep = { keys, at };
    history[oneStep ? "replaceState" : "pushState"]({ route: state }, "", address(state));
    now.notes = [];
    enter(state, options);
  }

  function set(changes) {
    Object.assign(now, changes);
    draw();
  }

  function save(type) {
    const { solution, entries: shown, plan, state } = view();
    if (!solution) return;
    const request = { id: ++requests, type, state, solution, arcs: shown[0].arcs, usual: plan.routes[plan.usual].arcs };
    page.setProps("export-request", { data: request });
  }

  function watchTheServer() {
    new PerformanceObserver(() => (lastHeard = performance.now())).observe({ type: "resource" });
    setInterval(() => {
      if (document.hidden) lastHeard = performance.now();
      if (now.pending && !now.trouble && performance.now() - lastHeard > SILENCE_MS) {
        now.pending.job = null;
        set({ trouble: { kind: "error", text: "The server has stopped answering. Check that it runs, and try again." } });
      }
    }, 1000);
  }

  function open(first) {
    if (scene) return;
    scene = first;
    now.notes = scene.problems;
    for (const part of [page.map, page.controls, page.panels]) part.open(scene);
    history.replaceState({ route: scene.state }, "", address(scene.state));
    addEventListener("popstate", (event) => {
      lastStep = { keys: "", at: 0 };
      now.notes = [];
      if (event.state?.route) enter(event.state.route, {});
      else history.replaceState({ route: now.state }, ""); // A jump within the page.
    });
    watchTheServer();
    enter(scene.state, { fit: true });
  }

  const retry = () => (ask({ again: true }), draw());
  const cancel = () => now.pending && set({ pending: null, trouble: { kind: "cancelled", text: "Cancelled." } });
  const choose = (name, size) => change(withSet(name, size));
  Object.assign(page, { change, choose, set, retry, cancel, save, view });

  const control = (key, act) => (value) => scene && page.controls.accept(key, value) && act(value);
  const plain = (key) => control(key, (value) => change({ [key]: value }));
  const point = (event) => event?.points?.[0];
  const handlers = {
    open,
    progress: (message) => receive(message, false),
    answer: (message) => receive(message, true),
    detail: (detail) => detail?.id === detailAsked && set(detail.error ? { notes: [detail.error] } : { detail }),
    exported: (result) => result?.error && set({ notes: [result.error] }),
    scenarioClick: (event) => point(event) && page.charts.pickScenario(point(event)),
    scenarioHover: (event) => page.hover(page.charts.routeAt(point(event))),
    curveClick: (event) => point(event) && page.charts.pickSize(point(event)),
    curveHover: (event) => page.hover(point(event)?.customdata?.[0], page.charts.setAt(point(event))),
    data: control("data", (data) => {
      const { set: name, unit } = now.state;
      page.controls.draw(view()); // Back may restore this very page.
      location.assign(`/?${new URLSearchParams({ data, set: name, unit })}`);
    }),
    set: control("set", (name) => choose(name)),
    slider: control("slider", (value) => change({ size: String(page.controls.nearestStop(value)) })),
    compare: control("compare", (ticked) => change({ compare: ticked.length ? "1" : "0" })),
    tab: control("tab", (tab) => set({ tab, scenario: null })),
    ...Object.fromEntries(["window", "split", "engine", "unit"].map((key) => [key, plain(key)])),
  };
  (window.dash_clientside ??= {}).routePage = Object.fromEntries(
    Object.entries(handlers).map(([name, handler]) => [name, (value) => void handler(value)]),
  );
})();
