// The Plan page's answer: when to leave, what the promise rests on, and what happened on the day.
robustsp.promise = (() => {
  const { el, differs } = robustsp.dom;
  const { now, byId, fill, change } = robustsp.trip;

  const boldMinutes = (/** @type {string} */ words) =>
    words.split(/(\d+ min(?: late)?)/).map((part, i) => (i % 2 ? el("strong", null, part) : part));
  const paragraph = (/** @type {string[]} */ sentences) =>
    sentences.some(Boolean) && el("p", null, boldMinutes(sentences.join(" ")));
  const headline = (words, clock, more) =>
    el("p", { class: "leave-by" }, `${words} `, el("strong", null, clock), el("span", null, more));

  // One switch compares the three, and each position shows its figure.
  function drawSwitch({ evening, door, hasDoor, told, state, plan, route }) {
    if (!evening) return byId("told").toggleAttribute("inert", true);
    byId("told").toggleAttribute("inert", false);
    const [early, late] = [
      told === "evening" ? route : evening.routes[0],
      told === "evening" || !plan ? door?.routes[0] : route,
    ];
    const times = [...new Set([early, late].flatMap((each) => each?.took?.toFixed() ?? []))];
    const choices = [
      ["evening", "The evening before", `allow ${early.allow} min`],
      ["door", state.as_of && door ? `At ${door.asOf}` : "At the door", late ? `allow ${late.allow} min` : "…"],
      ["happened", "What happened", times.length ? `took ${times.join(" or ")} min` : "not known"],
    ].slice(0, hasDoor ? 2 + Number(evening.recorded) : 0);
    if (!differs("told", choices, told)) return;
    if (!choices.length) return fill("told");
    /** @type {[string, any][]} */
    const labelled = choices.map(([value, title, figure]) => [value, [title, el("strong", null, figure)]]);
    robustsp.controls.segmented("told", "When you ask", labelled, told, (value) => change({ told: value }));
  }

  function promised({ plan, route, state }) {
    const leave = plan.depart.slice(11, 16);
    const usual = `${plan.routes[0].today ? "Likely" : "Usually"} ${route.typical.toFixed()} min.`;
    return [
      route.inTime
        ? headline(
            route.name || !plan.byArrival ? "Leave at" : "Leave by",
            leave,
            `on ${plan.day}, to arrive by ${plan.due.slice(11, 16)}`,
          )
        : headline("Arrive by", route.arrive, `leaving ${plan.day}, ${leave}`),
      paragraph([usual, `Allow ${route.allow} min to be on time ${state.on_time}% of the time.`]),
      paragraph([...route.said, route.detour, route.today]),
      paragraph(route.outcome),
    ];
  }

  function happened({ plan, route }) {
    if (route.took == null)
      return el("p", null, "Too little of this route was measured on the day to say how long it took.");
    return [
      headline("Arrived at", route.arrived, `left ${plan.day}, ${plan.depart.slice(11, 16)}`),
      paragraph([...route.outcome, route.detour]),
    ];
  }

  function basis({ plan, route, state, setup }) {
    const named = [state.set, state.size].join() !== setup.usualSet.join();
    const title = setup.sets[state.set].title + (state.set === "average" ? "" : ` ${state.size}`);
    const doubts = [
      route.basis.at(-1), // It is about the network, and no longer about this trip.
      ...route.notes.filter((note) => !/^The traffic is simulated/.test(note)), // The map's badge says so.
      !plan.optimal && "The time limit came before the proof that the plan's route is optimal.",
    ].filter(Boolean);
    return [
      el(
        "p",
        null,
        now.isExample && "An example trip. ",
        `${route.basis.slice(0, -1).join(" ")} `,
        route.name
          ? "This is not the plan's own route."
          : named && el("strong", { id: "plan-model" }, `Route chosen by ${title}.`),
      ),
      doubts.length > 0 && el("p", { class: route.checked ? null : "caveat" }, doubts.join(" ")),
    ];
  }

  function drawAlternatives({ plan, route, setup }) {
    const rows = (plan?.routes ?? []).map((each) => ({
      name: each.name,
      label: each.label,
      metres: each.metres,
      measured: each.measured,
      colour: each.name ? setup.colours.other : setup.colours.clock,
      figures: `Usually ${each.typical.toFixed()}, allow ${each.allow} min`,
      bold: each === route,
    }));
    const beaten = plan?.routes.some((each) => each.allow < plan.routes[0].allow);
    let remark = rows.length === 1 && "No other way comes close.";
    if (beaten)
      remark = "The plan's route has the best worst case in the set. Only promises for such routes are checked.";
    robustsp.alternatives(rows, plan ? remark : "None to show.");
  }

  function draw(view) {
    const { plan, route, told, state } = view;
    drawAlternatives(view);
    if (!differs("promise", robustsp.trip.keyOf("plan"), Boolean(plan), route?.name, told, state.traffic)) return;
    if (!plan) return ["leave", "notes", "traffic"].map((name) => fill(name));
    fill("leave", told === "happened" ? happened(view) : promised(view));
    fill("notes", basis(view));
    if (!plan.traffic) return fill("traffic");
    const label = `Map the traffic as it stood at ${plan.asOf}`;
    if (byId("traffic").textContent !== label)
      robustsp.controls.tickBox("traffic", label, (on) => change({ traffic: on ? "1" : "0" }));
    byId("traffic").querySelector("input").checked = state.traffic === "1";
  }

  return { drawSwitch, draw };
})();
