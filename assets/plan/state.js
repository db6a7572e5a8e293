// The plans that the server has made, the one that is still to ask for, and which route is on show.
(() => {
  const { trip } = robustsp;
  const PLANS_KEPT = 50;
  const REST_MS = 120;
  const [plans, days] = [new Map(), new Map()];
  let pending = null;
  let timer = 0;
  let requests = 0;

  const dayKey = (evening) => trip.keyOf("day") + evening?.depart.slice(0, 10);

  // Say why there can be no plan, without asking the server.
  function refusal() {
    const { state, setup } = trip.now;
    if (!setup.dates)
      return `${state.data} has no time stamps, so it cannot say when to leave. Choose another dataset, or see on the Route page how long this trip takes, whatever the hour.`;
    return state.from === state.to && !state.via ? "The origin is the destination. Choose another place." : "";
  }

  /** `told` is "evening", "door" or "happened". What happened is shown for the route taken at the door. */
  function view() {
    const { state, setup } = trip.now;
    const answer = refusal() ? { error: refusal(), lasting: true, done: true } : (plans.get(trip.keyOf("plan")) ?? {});
    const { evening, door, error, lasting, offer, done } = answer;
    const hasDoor = Boolean(evening?.recorded || state.as_of);
    let told = hasDoor ? state.told || (state.as_of ? "door" : "evening") : "evening";
    if (told === "happened" && !evening?.recorded) told = "door";
    const plan = told === "evening" ? evening : door;
    const route = plan && (plan.routes.find(({ name }) => name === state.route) ?? plan.routes[0]);
    const failure = error && !plan ? { kind: "error", text: error, lasting, offer } : null;
    const day = days.get(dayKey(evening));
    const waiting = !done || (!error && !day?.whole);
    return { state, setup, evening, door, hasDoor, told, plan, route, failure, day, waiting };
  }

  // A plan is never dropped for a later one, since it may be calibrating.
  function ask({ waiting }) {
    const key = trip.keyOf("plan");
    clearTimeout(timer);
    if (!waiting || pending?.key === key || (pending && !plans.has(pending.key))) return;
    const send = () => {
      pending = { id: ++requests, key, day: trip.keyOf("day") };
      trip.send("request", { id: requests, state: trip.now.state });
    };
    timer = setTimeout(send, requests ? REST_MS : 0);
  }

  function receive(message, /** @type {boolean} */ done) {
    if (!message || !pending || (message.id ?? pending.id) !== pending.id) return;
    const { day, wholeDay, ...answer } = message;
    trip.learn(answer.offer);
    plans.set(pending.key, { ...plans.get(pending.key), ...answer, done });
    const date = pending.day + answer.evening?.depart.slice(0, 10);
    if (day && !days.get(date)?.whole) days.set(date, { rows: day, whole: wholeDay });
    for (const kept of [plans, days]) if (kept.size > PLANS_KEPT) kept.delete(kept.keys().next().value);
    if (done) pending = null;
    draw();
  }

  function retry() {
    plans.delete(trip.keyOf("plan"));
    draw();
  }

  function scene({ plan, route, state, setup }) {
    if (!plan) return { routes: [], others: [] };
    const colour = route.name ? setup.colours.other : setup.colours.clock;
    const classes = (state.traffic === "1" && plan.traffic) || undefined;
    return {
      routes: [
        {
          ...route,
          id: route.arcs.join(),
          colour,
          sets: ["plan"],
          names: [[route.label, colour]],
          delays: classes && route.arcs.map((arc) => classes[arc]),
        },
      ],
      others: classes
        ? []
        : plan.routes.filter((each) => each !== route).map(({ name, label, lines }) => ({ name, label, lines })),
      classes,
      delayTitle: classes && "Slower than usual by",
      moment: classes && { words: `The traffic as it stood at ${plan.asOf}` },
    };
  }

  function draw() {
    const shown = view();
    const { plan, failure, waiting } = shown;
    ask(shown);
    // The last answer stays, dimmed, until the next one is there.
    const stale = !plan && !failure;
    trip.byId("page").dataset.status = failure ? "error" : stale ? "solving" : waiting ? "day" : "ready";
    robustsp.when.draw();
    robustsp.controls.drawMessages(failure, Boolean(plan), retry);
    robustsp.map.draw(stale ? null : scene(shown));
    robustsp.promise.drawSwitch(shown);
    if (stale) return;
    robustsp.promise.draw(shown);
    robustsp.plots.later(() => robustsp.days.draw(shown));
  }

  function choose(/** @type {string} */ set) {
    const { state, setup } = trip.now;
    const engine = setup.sets[set].engines.includes(state.engine) ? state.engine : "auto";
    trip.change({ set, size: String(setup.sliders[set].default), engine });
  }

  function save(/** @type {string} */ type) {
    const { plan, route, told, hasDoor } = view();
    const name = [plan.name, hasDoor && told, route.name].filter(Boolean).join("-");
    if (route.files[type]) robustsp.controls.download({ name: `${name}.${type}`, content: route.files[type] });
    else trip.say("A part of this route has no longitude and latitude. Export CSV instead.");
  }

  function open(setup) {
    if (trip.now.page) return;
    const page = {
      name: "plan",
      entered() {},
      draw,
      choose,
      save,
      outlives: (changed) => !changed.some((key) => key === "told" || (key !== "unit" && trip.affects(key, "plan"))),
      isWaiting: () => Boolean(pending),
      fail: (error) => receive({ error }, true),
    };
    trip.open(page, setup);
    robustsp.when.open();
    trip.start();
  }

  trip.connect("plan", {
    open,
    progress: (message) => receive(message, false),
    answer: (message) => receive(message, true),
  });
})();
