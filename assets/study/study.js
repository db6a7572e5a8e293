// The Study page: its form and address, when its study starts, and showing its three jobs.
(() => {
  const context = () => window.dash_clientside.callback_context;
  const nameOf = (/** @type {string} */ id) => id.replace(/^study-(note-|chart-|get-)?/, "");
  const outputs = () => context().outputs_list.map(({ id }) => nameOf(id));
  const typed = (value) => (Number.isNaN(value) ? "" : (value ?? "")); // An emptied number field gives NaN.
  const SCENARIOS = ["data", "window", "split", "share", "seed", "unmeasured"];
  const ABOVE_THE_FOLD = ["headline", "measured", "proof", "coincidence"];
  const NO_FIGURE = {
    data: [],
    layout: { xaxis: { visible: false }, yaxis: { visible: false }, paper_bgcolor: "#0000", plot_bgcolor: "#0000" },
  };
  /** @type {Record<string, any>} The question of the study on screen. */
  let shown = {};
  /** @type {Record<string, any> | undefined} */
  let lastForm;

  /** Whether a job is about what the form now asks. The server lists what it depends on. */
  const answers = (job, form) =>
    Boolean(job && form) &&
    Object.entries(job.question).every(([key, value]) => String(form[key] ?? value) === String(value));
  const finished = (job, form) => job?.complete && answers(job, form);

  function unfold(/** @type {string} */ name) {
    document.querySelector(`#study-card-${name} details`)?.setAttribute("open", "");
  }

  function form() {
    const controls = context().inputs_list.map(({ id, value }) => [nameOf(id), typed(value)]);
    const { own, from, to, ...chosen } = Object.fromEntries(controls);
    const [named, byTime] = [chosen.window !== "own", chosen.split === "time"];
    if (!named) chosen.window = own;
    if (byTime) chosen.folds = 1;
    chosen.sets = [...chosen.sets].join(";") || "paper";
    chosen.learning = [...chosen.learning].join("");
    // The example trip is no choice of the user's, so it does not go on to the other pages.
    const ends = chosen.for === "trip" ? { from, to } : {};
    if (context().triggered_id !== "study-data") robustsp.address.write({ ...chosen, ...ends });
    return [{ ...robustsp.address.read(), ...chosen, ...ends }, named, byTime];
  }

  /** Run the study: on request, on opening, for a control among the results, and beside advice on its trips. */
  function start(_clicks, chosen, advice, job, opens) {
    if (!chosen) return;
    const [before, cause] = [lastForm, context().triggered_id];
    lastForm = chosen;
    const wanted = before
      ? cause === "study-run" ||
        ["against", "learning"].some((key) => before[key] !== chosen[key]) ||
        (cause === "study-advice-job" && finished(advice, chosen) && chosen.for !== "trip" && !finished(job, chosen))
      : opens;
    if (wanted) window.dash_clientside.set_props("study-wanted", { data: { ...chosen, at: Date.now() } });
  }

  function legend(job, old) {
    const options = job?.view?.legend ?? [];
    const names = (list) => list.map(({ value }) => value);
    if (String(names(options)) === String(names(old))) throw window.dash_clientside.PreventUpdate;
    return [options, names(options)];
  }

  function draw(job, idle, sets, far, axis, criterion) {
    shown = job?.question ?? {};
    const chosen = { in: `${axis}-in`, out: `${axis}-out`, gain: `gain-${criterion}` };
    return outputs().map((name) => {
      const figure = job?.view?.figures[chosen[name] ?? name];
      if (!figure) return idle ? NO_FIGURE : window.dash_clientside.no_update;
      const { data, layout } = robustsp.studyCharts.framed(figure, (set) => sets.includes(set), far.length > 0);
      // A zoom outlasts the redraws of one study.
      return { data, layout: { ...layout, uirevision: JSON.stringify([job.question, far, chosen[name]]) } };
    });
  }

  // While a study runs, the folded sections keep their place with the last one's content, faded.
  function notes(job, idle) {
    const missing = (name) => (idle || ABOVE_THE_FOLD.includes(name) ? null : window.dash_clientside.no_update);
    return outputs().map((name) => job?.view?.notes[name] || missing(name));
  }

  function status(job, idle, chosen) {
    const state = !idle ? "running" : !job?.view ? "empty" : job.complete ? "done" : "stopped";
    const same = answers(job, chosen);
    const label = job && !job.complete && same ? "Resume the study" : "Run the study";
    const unready = outputs()
      .slice(3)
      .fill(state !== "done");
    return [state, label, same || !idle || !job?.view, ...unready];
  }

  function advice(job, chosen) {
    if (finished(job, chosen)) unfold("advice");
    return [finished(job, chosen) ? job.view : null, chosen?.goal !== "reliable", chosen?.for !== "trip"];
  }

  function backtest(job) {
    if (job) unfold("backtest");
    return job?.complete ? [job.view, false] : [null, true];
  }

  function wantFile(...values) {
    const [study, advised, backtested, chosen] = values.slice(-4);
    const file = nameOf(context().triggered_id);
    const onScreen = finished(advised, chosen) ? advised.question : null;
    return { ...(file === "backtest" ? backtested : study).question, file, advice: onScreen, at: Date.now() };
  }

  /** Give the address of one of the study's trips on Route, on the study's own scenarios. */
  function tripAddress(/** @type {string} */ query) {
    const scenarios = Object.fromEntries(SCENARIOS.map((key) => [key, shown[key]]));
    const own = Object.fromEntries(new URLSearchParams(query));
    return robustsp.address.of("", { ...scenarios, via: "", avoid: "", route: "", ...own });
  }

  function prepare({ target }) {
    if (target.closest?.("#study-trade-offs .js-plotly-plot"))
      robustsp.studyCharts.zoomTogether([...document.querySelectorAll("#study-trade-offs .js-plotly-plot")]);
    const trip = target.closest?.("#study-note-trips a");
    if (trip) trip.href = tripAddress(trip.search);
    // These links take the user's ends, stops and closures along.
    const link = target.closest?.(".study-answer a, #study-card-backtest p a");
    if (!link) return;
    const own = Object.fromEntries(new URLSearchParams(link.search));
    const advised = own.set ? { size: "", route: "", ...own } : own;
    link.href = robustsp.address.of(link.pathname.split("/").at(-1), advised);
  }
  for (const type of ["pointerdown", "focusin"]) document.addEventListener(type, prepare, true);

  window.dash_clientside ||= {};
  window.dash_clientside.studyPage = {
    form,
    openDataset: (data) => robustsp.address.openDataset(data),
    openTrip: ({ points }) => location.assign(tripAddress(points[0].customdata)),
    start,
    legend,
    draw,
    notes,
    status,
    advice,
    backtest,
    wantFile,
  };
})();
