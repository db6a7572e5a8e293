// The Roads page: its state and address, and the ranked table, which is plain HTML so that it is instant.
robustsp.roads = (() => {
  const { el } = robustsp.dom;
  const CONTROLS = ["data", "view", "measure", "compare", "period", "street", "coverage", "pairs", "trips"];
  const RANKED_BY = ["data", "view", "measure", "period", "street", "coverage"];
  const COMPARED_BY = ["data", "compare", "period", "before", "after"];

  const setProps = (id, props) => window.dash_clientside.set_props(id, props);
  const byId = (name) => document.getElementById(`roads-${name}`);
  const pick = (object, keys) => Object.fromEntries(keys.map((key) => [key, object[key]]));
  const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);

  let [state, setup, choice, reverse, reveal] = [null, null, null, null, false];
  /** @type {Record<string, any>} */
  const sent = { result: null };

  // A store that is set to what it holds would still run its callbacks again.
  function send(name, data) {
    if (data === sent[name] || (name !== "result" && same(data, sent[name]))) return;
    sent[name] = data;
    setProps(`roads-${name}`, { data });
  }

  const remember = (values) =>
    robustsp.address.write(Object.fromEntries(Object.entries(values).map(([key, value]) => [key, value || ""])));

  const swatch = (colour) => el("i", { class: "swatch", style: colour && `background: ${colour}` });

  function markChosen(segment) {
    const table = byId("table");
    for (const row of table.querySelectorAll("tbody tr"))
      row.ariaCurrent = String(row.getAttribute("data-segment") === String(segment));
    const row = table.querySelector('[aria-current="true"]');
    if (!row) return;
    // Only the table scrolls, or a click on the map would move the page.
    const [box, at, head] = [table, row, table.querySelector("thead")].map((part) => part.getBoundingClientRect());
    if (at.top < box.top + head.height - 1 || at.bottom > box.bottom + 1)
      table.scrollTop += at.top - box.top - box.height / 2;
  }

  function choose(segment) {
    markChosen(segment);
    choice = { ...choice, segment };
    send("choice", choice);
  }

  function readControls(...values) {
    const [beforeStart, beforeEnd, afterStart, afterEnd, changes, fixes, given, first] = values.slice(CONTROLS.length);
    const chosen = Object.fromEntries(CONTROLS.map((key, i) => [key, values[i]]));
    if (chosen.data !== given.data) {
      robustsp.address.openDataset(chosen.data);
      throw window.dash_clientside.PreventUpdate;
    }
    const range = (start, end) => (start && end ? `${start}/${end}` : "");
    Object.assign(chosen, { before: range(beforeStart, beforeEnd), after: range(afterStart, afterEnd) });
    choice ??= first;
    // Other filters give another list, which opens at its top.
    if (state && !same(pick(state, ["street", "coverage"]), pick(chosen, ["street", "coverage"]))) {
      [choice, reveal] = [{}, true];
      send("choice", choice);
    }
    [state, setup] = [chosen, given];

    const { view, compare, before, after, pairs, trips } = state;
    const [job, keys] = { change: [changes, COMPARED_BY], fixes: [fixes, ["data", "period"]] }[view] ?? [];
    const asked = Boolean(job) && same(pick(job.question, keys), pick(state, keys));
    const [compared, answered] = [view === "change", asked && job.complete];
    // A comparison that a reload brought back, finished or cancelled, is not started again.
    if (compared && asked) sent.question ??= pick(state, COMPARED_BY);
    if (compared && before && after) send("question", pick(state, COMPARED_BY));
    send("state", pick(state, RANKED_BY));
    send("result", answered ? job.view : null);

    Object.assign(byId("page").dataset, { view, answered });
    remember({
      ...pick(state, RANKED_BY),
      compare: compared && compare,
      before: compared && before,
      after: compared && after,
      pairs: view === "fixes" && pairs,
      trips: view === "fixes" && trips,
    });
    return [setup.meanings[state.measure], trips === "own", trips !== "own"];
  }

  function colours(found) {
    if (!found || !byId("legend")) return;
    robustsp.roadsMap.colour({ ...found, ...pick(setup, ["segmentOf", "names"]) });
    const used = new Set(found.classes);
    const keys = found.legend.filter(([label], i) => used.has(i) || label !== "Thinly measured");
    byId("legend").replaceChildren(
      el("strong", {}, found.title),
      ...keys.map(([label, colour]) => el("span", {}, swatch(colour), label)),
      el(
        "span",
        { class: "muted" },
        `Each direction lies on its right.${setup.names ? "" : " Zoom in for minor roads."}`,
      ),
    );
  }

  function rows(found) {
    if (!found) return;
    const { title, headings, main, chosen, shown, total, more } = found;
    const figure = (tag, props) => (text, i) =>
      el(tag, { ...props, class: i === main ? "number main" : "number" }, text);
    const head = el(
      "tr",
      {},
      ...["#", "Road"].map((text) => el("th", { scope: "col" }, text)),
      ...headings.map(figure("th", { scope: "col" })),
    );
    const body = found.rows.map(({ segment, rank, name, detail, flag, colour, cells }) => {
      const words = [el("span", {}, name), el("small", {}, flag ? el("b", {}, `${flag} · `) : "", detail)];
      const road = el("button", { type: "button", title: `${name}, ${detail}` }, ...words);
      return el(
        "tr",
        { "data-segment": segment },
        el("td", {}, swatch(colour), rank),
        el("td", {}, road),
        ...cells.map(figure("td")),
      );
    });
    const count = total
      ? `${shown.toLocaleString("en")} of ${total.toLocaleString("en")} roads`
      : "No road passes these filters.";
    const foot = el("p", { class: "hint row" }, count);
    function showMore() {
      choice = { ...choice, rows: more };
      send("choice", choice);
    }
    if (more) foot.append(robustsp.dom.button("Show more", "roads-more", showMore));

    const table = byId("table");
    const focused = table.contains(document.activeElement) && document.activeElement.closest("tr")?.dataset.segment;
    table.replaceChildren(el("table", { class: "table" }, el("thead", {}, head), el("tbody", {}, ...body)), foot);
    const rowOf = (segment) => table.querySelector(`[data-segment="${segment}"]`);
    if (focused) rowOf(focused)?.querySelector("button").focus({ preventScroll: true });
    setProps("roads-title", { children: title });
    setProps("roads-aside", { children: found.aside });

    const road = found.rows.find((row) => row.segment === chosen).id;
    if (road !== sent.focus?.road || table.dataset.title !== title) markChosen(chosen);
    else rowOf(chosen).ariaCurrent = "true";
    table.dataset.title = title;
    remember({ road: choice.segment === chosen && road });
    send("focus", { ...pick(setup, ["data", "route", "unit"]), ...pick(state, ["view", "measure", "period"]), road });
  }

  let jump = location.hash === "#along";
  function outline(found) {
    reverse = found?.reverse ?? null;
    setProps("roads-reverse", { disabled: reverse === null });
    for (const name of ["road", "corridor"]) robustsp.roadsMap.mark(name, found?.[name]);
    if (!found) return;
    if (reveal) robustsp.roadsMap.reveal();
    if (setup.route) remember({ along: found.along });
    if (jump) document.getElementById("along").scrollIntoView();
    [reveal, jump] = [false, false];
  }

  document.addEventListener("click", ({ target }) => {
    if (!(target instanceof Element)) return;
    const row = target.closest("#roads-table tbody tr");
    if (row) {
      reveal = true;
      choose(Number(row.getAttribute("data-segment")));
    }
    if (target.id === "roads-reverse") choose(reverse);
  });
  // Dash's date range has `aria-expanded` without a role that allows it.
  new MutationObserver(() => {
    for (const when of ["before", "after"]) {
      const picker = byId(`${when}-wrapper`);
      if (picker && !picker.role) Object.assign(picker, { role: "combobox", ariaLabel: `The dates ${when}` });
    }
  }).observe(document.body, { childList: true, subtree: true });
  // Back may restore this page as it was left, with the next dataset already chosen in its menu.
  addEventListener("pageshow", ({ persisted }) => persisted && state && setProps("roads-data", { value: state.data }));

  window.dash_clientside ??= {};
  window.dash_clientside.roadsPage = { state: readControls, colours, rows, outline };
  return { choose };
})();
