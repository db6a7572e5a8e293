// What the Reach page has asked of the server, and which answer and which destination are on show.
robustsp.reach = (() => {
  const { trip } = robustsp;
  const ANSWERS_KEPT = 12;
  const answers = new Map();
  const now = {
    /** @type {string | null} The question on its way, of which there is one at a time. */ asking: null,
    /** @type {{ id: number, key: string } | null} The job that proves what the first answer could not. */ job: null,
    /** @type {any} */ failure: null,
    /** @type {any} The last answer on show, which stays until the next one is there. */ last: null,
    /** @type {string | null} */ pointed: null,
    /** @type {string | null} */ picked: null,
  };
  let jobs = 0;

  /** Give the options that the routes depend on. The other end and the limit are not among them. */
  function question() {
    const { state, setup } = trip.now;
    const unused = ["within", state.direction === "to" ? "from" : "to"];
    return Object.fromEntries(
      setup.questionKeys.filter((key) => !unused.includes(key)).map((key) => [key, state[key]]),
    );
  }

  /** Find an answer that covers the limit and the view. The gains are those of all that was solved. */
  function answer() {
    const { view, within } = trip.now.state;
    const covers = ({ solved, gains, limits }) =>
      view === "gain" ? gains && (solved ?? +within) === +within : limits.some((limit) => limit.within === +within);
    return answers.get(JSON.stringify(question()))?.find(covers);
  }

  function request() {
    const { state, setup } = trip.now;
    return { ...question(), ...(!setup.solvesAll && { within: state.within }), limit: state.within, view: state.view };
  }

  const ringsOf = ({ type, coordinates }) => (type === "Polygon" ? coordinates : coordinates.flat());

  // An answer has a `run` if some of it is unproven. A proven one takes its place.
  function keep(/** @type {string} */ key, found) {
    const rest = (answers.get(key) ?? []).filter((other) => found.run || !other.run);
    for (const place of found.places) place.cell = ringsOf(JSON.parse(place.cell));
    const byId = new Map(found.places.map((place) => [place.id, place]));
    answers.delete(key);
    answers.set(key, [{ ...found, byId, question: JSON.parse(key) }, ...rest.slice(0, 2)]);
    if (answers.size > ANSWERS_KEPT) answers.delete(answers.keys().next().value);
  }

  function stopJob() {
    if (now.job) trip.byId("cancel").click();
    now.job = null;
  }

  function prove() {
    now.job = { id: ++jobs, key: JSON.stringify(question()) };
    trip.send("request", { id: jobs, ...request() });
  }

  // The first answer is asked for directly, which is quicker. If it ran out of time, a job goes on.
  async function ask() {
    if (now.asking || now.failure || answer()) return;
    const [key, values] = [JSON.stringify(question()), request()];
    now.asking = JSON.stringify(values);
    stopJob();
    const found = await robustsp.streets.ask(`_reach?${new URLSearchParams(values)}`);
    const isCurrent = now.asking === JSON.stringify(request());
    now.asking = null;
    if (!found.error) keep(key, found);
    if (isCurrent && found.error) now.failure = { kind: "error", text: found.error, lasting: found.lasting };
    if (isCurrent && found.run) prove();
    draw();
  }

  function receive(message) {
    if (!message || !now.job || (message.id ?? now.job.id) !== now.job.id) return;
    if (message.error) trip.now.notes = [message.error];
    else keep(now.job.key, structuredClone(message));
    now.job = null;
    draw();
  }

  const isEstimated = (place) => place[trip.now.state.view === "gain" ? "gain_estimated" : "mostly_estimated"];

  function view() {
    const { state, setup } = trip.now;
    const found = answer();
    const limit = state.view === "gain" ? Number.POSITIVE_INFINITY : Number(state.within);
    const inside = (found?.places ?? []).filter(({ minutes }) => minutes != null && minutes <= limit);
    const routed = (id) => (found?.byId.get(id)?.robust?.length ? found.byId.get(id) : undefined);
    const said = state.view === "gain" ? found?.gains : found?.limits.find(({ within }) => within === limit);
    const picked = routed(now.picked);
    return { state, setup, answer: found, limit, inside, said, picked, pointed: routed(now.pointed) ?? picked };
  }

  function draw() {
    ask();
    const shown = view();
    now.last = shown.answer ?? now.last;
    const status = shown.answer ? (now.job ? "proving" : "ready") : "solving";
    trip.byId("page").dataset.status = now.failure ? "error" : status;
    trip.byId("busy").hidden = !now.job;
    robustsp.controls.drawMessages(now.failure, Boolean(shown.answer), () => set({ failure: null }));
    robustsp.reachSettings.draw(now.last?.steps);
    if (!shown.answer && !now.failure) return robustsp.map.draw(null);
    robustsp.reachMap.draw(shown);
    robustsp.reachPanels.draw(shown);
  }

  function set(/** @type {Partial<typeof now>} */ changes) {
    if (Object.entries(changes).every(([key, value]) => now[key] === value)) return;
    Object.assign(now, changes);
    draw();
  }

  /** Give the address of a destination's trip on Route, which settles ties alike with the same engine. */
  function routeAddress(/** @type {string} */ id) {
    const { direction, set: name } = trip.now.state;
    const engine = name.endsWith("ellipsoid") ? "" : "search";
    return robustsp.address.of("", { [direction === "to" ? "from" : "to"]: id, via: "", route: "", engine });
  }

  // A file is made of the very result on show, and of no new solve.
  async function save(/** @type {string} */ format) {
    const { answer: shown, state } = view();
    const limit = state.view === "time" || shown.solved ? { limit: state.within } : {};
    const values = { ...shown.question, ...(shown.solved && { within: shown.solved }), ...limit, run: shown.run };
    const file = await robustsp.streets.ask(`_reach?${new URLSearchParams({ ...values, format })}`);
    if (file.error) trip.say(file.error);
    else robustsp.controls.download(file);
  }

  function open(setup) {
    if (trip.now.page) return;
    const page = {
      name: "reach",
      end: (state) => state.direction,
      entered() {
        now.failure = null;
      },
      draw,
      save,
      clicked: robustsp.reachMap.clicked,
      choose: (name) => trip.change({ set: name, size: String(setup.sliders[name].default), engine: "auto" }),
      outlives: () => true,
      isWaiting: () => Boolean(now.job),
      fail: (error) => receive({ error }),
    };
    trip.open(page, setup);
    trip.byId("cancel").addEventListener("click", () => now.asking || set({ job: null }));
    for (const part of [robustsp.reachSettings, robustsp.reachPanels, robustsp.reachMap]) part.open();
    trip.start();
  }

  trip.connect("reach", { open, answer: receive });

  return { view, set, draw, isEstimated, routeAddress };
})();
