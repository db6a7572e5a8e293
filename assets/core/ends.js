// The trip's card: the ends, the stops between them, and the closed roads.
// A place is known by its position in the trip, with −1 for the destination and "stop" for a new stop.
robustsp.ends = (() => {
  const { el, differs, button } = robustsp.dom;
  const { now, known, byId, fill, listed, places, lookUp, change, say } = robustsp.trip;
  /** @type {Record<string, any>} */
  const fields = {};
  const ENDS = {
    from: { kind: "from", sign: "A", word: "the origin" },
    to: { kind: "to", sign: "B", word: "the destination" },
  };

  const closed = () => listed(now.state.avoid);
  const travel = (all, options) => change({ from: all[0], via: all.slice(1, -1).join(";"), to: all.at(-1) }, options);

  function role(index, count) {
    if (index === "road") return { kind: "closed", sign: "×" };
    if (index === "stop") return { kind: "stop", sign: "+", word: "a new stop" };
    if (now.page.end) return ENDS[now.page.end(now.state)];
    if (index === 0) return ENDS.from;
    if (index === -1 || index === count - 1) return ENDS.to;
    return { kind: "stop", sign: String(index), word: `stop ${index}` };
  }

  function put(index, node, options) {
    if (now.page.end) return change({ [now.page.end(now.state)]: node }, options);
    if (index === "stop") robustsp.pins.aimAt(0);
    travel(index === "stop" ? places().toSpliced(-1, 0, node) : places().with(index, node), options);
  }

  const remove = (index) => travel(places().toSpliced(index, 1), { byHand: true });
  const avoid = (ids) => change({ avoid: [...new Set(ids)].join(";") }, { byHand: true });
  const close = (roads) => avoid([...closed(), ...Object.keys(roads)]);
  const reopen = (ids) => avoid(closed().filter((id) => !ids.includes(id)));

  const cross = (words, onclick) =>
    el("button", { type: "button", class: "button quiet cross", title: words, "aria-label": words, onclick }, "×");

  function roadField() {
    const input = el("input", {
      id: `${now.page.name}-road`,
      class: "input",
      placeholder: "Click a road, or type a street",
      "aria-label": "Road to close",
      async onkeydown({ key }) {
        if (key !== "Enter" || !input.value.trim()) return;
        const found = await lookUp("road", { text: input.value });
        if (found.error) return say(found.error);
        input.value = "";
        robustsp.pins.aimAt(0);
        close(found.roads);
      },
    });
    return input;
  }

  function open() {
    fields.from = robustsp.placeField("from", 0, ENDS.from, "Origin");
    fields.to = robustsp.placeField("to", -1, ENDS.to, "Destination");
    fields.stop = robustsp.placeField("stop", "stop", role("stop"), "New stop");
    fields.stops = el("div", { class: "stops" });
    fields.road = roadField();
    fields.chips = el("div", { class: "row chips" });
    fill("places", fields.from.box, fields.stops, fields.stop.box, fields.to.box);
    const toggle = (target) => () => {
      robustsp.pins.aimAt(robustsp.pins.aim() === target ? 0 : target);
      // On a phone the keyboard would cover the map.
      if (robustsp.pins.aim() === target && matchMedia("(pointer: fine)").matches) byId(target).focus();
    };
    const buttons = [
      button("Add a stop", `${now.page.name}-add-stop`, toggle("stop")),
      button("Close a road", `${now.page.name}-add-road`, toggle("road")),
    ];
    fill("detours", buttons, fields.road, fields.chips);
    byId("swap").addEventListener("click", () => travel(places().reverse()));
    addEventListener(
      "keydown",
      ({ key }) => key === "Escape" && typeof robustsp.pins.aim() === "string" && robustsp.pins.aimAt(0),
    );
  }

  function draw() {
    const { state, setup } = now;
    const only = now.page.end?.(state);
    const stops = only ? [] : listed(state.via);
    const aim = robustsp.pins.aim();
    for (const end of ["from", "to"]) {
      fields[end].show(state[end]);
      fields[end].box.hidden = Boolean(only) && only !== end;
    }
    for (const name of ["swap", "add-stop"]) byId(name).hidden = Boolean(only);
    fields.stop.box.hidden = aim !== "stop";
    fields.road.hidden = aim !== "road";
    for (const target of ["stop", "road"]) byId(`add-${target}`).setAttribute("aria-pressed", String(aim === target));
    byId("add-stop").toggleAttribute("disabled", stops.length >= setup.mostStops);
    if (differs("stops", stops)) {
      const boxes = stops.map((node, i) => {
        const field = robustsp.placeField(`stop-${i + 1}`, i + 1, role(i + 1), `Stop ${i + 1}`);
        field.show(node);
        field.box.append(cross(`Remove stop ${i + 1}`, () => remove(i + 1)));
        return field.box;
      });
      fields.stops.replaceChildren(...boxes);
    }
    if (differs("chips", state.avoid)) {
      const streets = Map.groupBy(listed(state.avoid), (id) => known.roads[id].name);
      const chip = ([name, ids]) =>
        el(
          "span",
          { class: "badge error" },
          el("span", null, `Closed: ${name}`),
          cross(`Reopen ${name}`, () => reopen(ids)),
        );
      fields.chips.replaceChildren(...[...streets].map(chip));
    }
  }

  return { open, draw, role, put, remove, close, reopen };
})();
