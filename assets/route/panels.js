// The Route page's words: the sentence, its proof and its caveats, and the ways on to other pages.
robustsp.panels = (() => {
  const { el, differs, number, button } = robustsp.dom;
  const { now, byId, fill, change } = robustsp.trip;
  const ENGINES = { search: "the built-in search", cplex: "CPLEX", naive: "naive enumeration" };
  const TABS = { times: "Travel times", curves: "Trade-offs" };

  function open() {
    const { route } = robustsp;
    robustsp.controls.segmented("tab", "Chart", Object.entries(TABS), "times", (tab) => route.set({ tab }));
    byId("cancel").addEventListener("click", route.cancel);
    byId("slowest").addEventListener("click", () =>
      route.showScenario("out", route.view().entries[0].distribution.out.customdata.at(-1)),
    );
  }

  function drawStatus({ pending, failure, solution, tab, state, setup }) {
    byId("busy").hidden = !pending || Boolean(failure);
    byId("bar").setAttribute("value", String(pending?.total ? pending.done / pending.total : 0));
    if (differs("step", pending?.done, pending?.total))
      fill("step", pending?.total ? `Step ${pending.done} of ${pending.total}` : "Solving");
    byId("slowest").toggleAttribute("disabled", !solution);
    byId("spread").dataset.tab = tab;
    robustsp.controls.drawMessages(failure, Boolean(solution), robustsp.route.retry);
    if (!setup.dates) return;
    const time = (state.depart || state.arrive_by).replace(/^\w/, (letter) => letter.toUpperCase());
    const { set, size, engine } = state;
    if (!differs("onward", state)) return;
    const href = robustsp.address.of("plan", { set, size, engine: engine === "auto" ? "" : engine, route: "" });
    fill("onward", el("a", { id: "route-to-plan", href }, `Plan ${time || "a departure"} with this set`));
  }

  function proofOf({ optimal, engine, set, objective, gap, lower_bound }) {
    const { minutes } = robustsp.route;
    const cost = set === "average" ? "fitted average" : "worst case in the set";
    if (optimal) {
      const by = ` by ${ENGINES[engine] ?? engine}: no route has a lower ${cost} than its ${minutes(objective)} min. `;
      return [el("span", { class: "proven" }, "Proven optimal"), by];
    }
    return [
      el("span", { class: "unproven" }, `Not proven optimal: gap ${number(100 * gap)}%`),
      ` at the time limit. Its ${cost}: ${minutes(objective)} min. No route is under ${minutes(lower_bound)}. `,
    ];
  }

  function drawResult({ solution, entries, tried, pending }) {
    const verdict = entries[0]?.verdict;
    const words = verdict?.sentence ?? "";
    if (differs("sentence", words)) {
      const parts = words.split(/([\d,.]+ min(?: slower| faster)?(?= on| than)|cannot be told apart)/);
      fill(
        "sentence",
        parts.map((part, i) => (i % 2 ? el("strong", null, part) : part)),
      );
    }
    byId("result").dataset.outcome = verdict?.outcome ?? "";
    const longer = !tried && !pending;
    if (!differs("proof", solution ?? null, longer)) return;
    if (!solution) return fill("proof");
    const back = solution.label && button("Back to the robust route", "route-unpicked", () => change({ route: "" }));
    const again = !solution.optimal && longer && button("Try longer", "route-longer", robustsp.route.retry);
    fill("proof", el("span", null, !solution.label && proofOf(solution), solution.note), back || again);
  }

  // What the sentence rests on, and what weakens it.
  function drawCaveats({ setup, state, entries }) {
    const random = Boolean(setup.dates) && state.split === "random";
    const { basis, measured, arcs, verdict } = entries[0] ?? {};
    const idle = verdict?.outcome === "same" && state.set !== "average" && !state.route;
    const onward = idle && robustsp.address.of("reach", { ...asReach(state), view: "gain" });
    byId("result").dataset.flattered = String(random);
    if (!differs("caveats", state.window, random, basis, onward, now.isExample)) return;
    fill("basis", now.isExample && "An example trip · ", setup.windows[state.window] ?? state.window);
    const byDay = setup.enoughDays && button("Hold out whole days", "route-by-day", () => change({ split: "day" }));
    fill(
      "caveats",
      onward && el("p", null, el("a", { id: "route-to-reach", href: onward }, "See where caution pays from here")),
      random && el("p", { class: "caveat" }, el("span", null, setup.randomSplit), byDay),
      arcs?.length > 0 && el("p", { class: Number.parseInt(measured, 10) < 50 ? "caveat" : null }, basis),
    );
  }

  /** Ask the Reach page what this one is asked, from the origin to everywhere. */
  function asReach(state) {
    const keys = ["data", "from", "avoid", "window", "split", "share", "seed", "unmeasured", "set", "size"];
    return { ...Object.fromEntries(keys.map((key) => [key, state[key]])), direction: "" };
  }

  function draw(view) {
    drawResult(view);
    drawCaveats(view);
  }

  return { open, draw, drawStatus };
})();
