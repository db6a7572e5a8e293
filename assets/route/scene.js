// What the Route page puts on its map.
robustsp.scene = (/** @type {any} */ { entries, result, state, scenario, detail, showsWorstCase }) => {
  const { minutes, hover, set } = robustsp.route;
  const picked = entries.length > 0 && scenario && detail?.scenario;
  const attacks = (entries.length > 0 && showsWorstCase && detail?.attacks) || null;
  const calm = !entries.length || state.compare === "1" || picked || attacks;
  const others = (calm ? [] : (result.alternatives ?? []))
    .filter(({ route }) => !entries.some(({ id }) => id === route))
    .map(({ name, label, route }) => ({ name, label, lines: result.routes[route].lines }));

  function delaysOf({ arcs }, /** @type {number} */ index) {
    if (picked) return index ? undefined : arcs.map((arc) => picked.classes[arc]);
    return attacks?.find((attack) => attack.arcs.join() === arcs.join())?.classes.split("");
  }

  function words() {
    if (!picked) return attacks.length > 1 ? "Each route's own worst case" : "The worst case in the set";
    const beside = picked.average === picked.chosen ? "" : `, quickest on average ${minutes(picked.average)} min`;
    return `${picked.name}: ${minutes(picked.chosen)} min (${picked.measured} from readings)${beside}`;
  }

  return {
    routes: entries.map((entry, i) => ({
      ...entry,
      sets: entry.choices.map(({ set }) => set),
      delays: delaysOf(entry, i),
    })),
    others,
    classes: picked ? picked.classes : undefined,
    delayTitle: (picked || attacks) && "Delay over average",
    labelled: state.compare === "1",
    moment: (picked || attacks) && { words: words(), close: () => set({ scenario: null, showsWorstCase: false }) },
    hover,
  };
};
