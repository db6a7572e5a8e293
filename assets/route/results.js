// What the server has answered about the last few trips, and which of their routes the state puts on show.
robustsp.results = (() => {
  const { now, keyOf } = robustsp.trip;
  const RESULTS_KEPT = 12;
  const results = new Map();

  const solutionKey = (engine, set, size) => `${engine}/${set}/${Number(size)}`;

  function current() {
    const key = keyOf("trip");
    const result = results.get(key) ?? {
      routes: {},
      solutions: {},
      curves: {},
      tried: new Set(),
      sliders: now.setup.sliders,
    };
    results.delete(key);
    results.set(key, result);
    if (results.size > RESULTS_KEPT) results.delete(results.keys().next().value);
    return result;
  }

  function merge(result, { routes, solutions, curves, alternatives, ...rest }) {
    Object.assign(result, rest);
    result.alternatives = alternatives ?? result.alternatives;
    result.routes = { ...routes, ...result.routes };
    result.curves = { ...result.curves, ...curves };
    for (const solution of solutions) {
      const key = solutionKey(solution.asked, solution.set, solution.size);
      const known = result.solutions[key];
      if (!known || (!known.optimal && (solution.optimal || solution.gap < known.gap)))
        result.solutions[key] = solution;
    }
  }

  /** The sets that are solved in advance, and compared: the chosen one, and those of the default study. */
  const setsOnShow = () =>
    Object.keys(now.setup.sets).filter((set) => now.setup.sets[set].compared || set === now.state.set);

  // Each set remembers the size that it last had.
  function sizes(result) {
    const kept = Object.fromEntries(now.state.others.split(",").map((entry) => entry.split(":")));
    kept[now.state.set] = now.state.size;
    return Object.fromEntries(
      Object.keys(now.setup.sets).map((set) => [set, Number(kept[set] ?? result.sliders[set].default)]),
    );
  }

  function withSet(set, size) {
    const result = current();
    const all = sizes(result);
    const others = Object.entries(all).filter(([name, kept]) => name !== set && kept !== result.sliders[name].default);
    const engine = now.setup.sets[set].engines.includes(now.state.engine) ? now.state.engine : "auto";
    const kept = others.map((entry) => entry.join(":")).join(",");
    return { set, size: String(size ?? all[set]), engine, others: kept, route: "" };
  }

  // The search answers for every engine until that engine has, unless the engine was named and has failed.
  function solutionOf(result, set, size) {
    const { engine } = now.state;
    const own = result.solutions[solutionKey(engine, set, size)];
    const searched = result.solutions[solutionKey("search", set, size)];
    if (set !== now.state.set) return searched ?? own;
    const beaten = own?.optimal === false && (searched?.optimal || searched?.objective < own.objective);
    if (own) return engine === "auto" && beaten ? searched : own;
    return robustsp.route.hasFailed() && engine !== "auto" ? undefined : searched;
  }

  // The alternative that the address picks in place of the set's route. It has no proof.
  function picked(result, { route: optimum, lower_bound }) {
    const name = now.state.route;
    const { route, label } = result.alternatives?.find((each) => each.name === name) ?? {};
    if (!route || route === optimum) return null;
    const proof = { optimal: false, lower_bound, engine: "none", shortest_path_calls: 0 };
    const choice = { set: name, route, label, note: "An alternative, and not this set's robust route.", ...proof };
    return { id: route, ...result.routes[route], colour: now.setup.colours.other, choices: [choice] };
  }

  // The routes on show: one entry for each distinct route, with the sets that chose it, the current one first.
  function entries(result) {
    const { set: chosen, compare } = now.state;
    const all = sizes(result);
    const found = new Map();
    for (const set of new Set([chosen, "average", ...(compare === "1" ? setsOnShow() : [])])) {
      const solution = solutionOf(result, set, all[set]);
      if (!solution && set === chosen) return [];
      if (!solution) continue;
      const id = solution.route;
      if (!found.has(id)) found.set(id, { id, ...result.routes[id], colour: now.setup.sets[set].colour, choices: [] });
      found.get(id).choices.push(solution);
    }
    const shown = [...found.values()];
    const pick = picked(result, shown[0].choices[0]);
    const rest = shown.filter((entry) => entry.id !== pick?.id);
    const beside = compare === "1" ? rest : rest.filter((entry) => entry.id === result.averageRoute);
    return (pick ? [pick, ...beside] : shown).map((entry) => ({
      ...entry,
      names: entry.choices.map((choice) => [nameOf(choice), now.setup.sets[choice.set]?.colour ?? entry.colour]),
    }));
  }

  const nameOf = ({ set, size, optimal, label = null }) =>
    label ??
    (set === "average" ? "Quickest on average" : `${now.setup.sets[set].title} ${size}`) +
      (optimal ? "" : " (unproven)");

  /** The letter that stands for a set's size, such as λ. */
  const symbol = (set) => /(\S)\)$/.exec(now.setup.sets[set].label)?.[1] ?? "size";

  return { solutionKey, current, merge, setsOnShow, sizes, withSet, solutionOf, entries, nameOf, symbol };
})();
