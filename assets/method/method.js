// The Method page: the server sends every size and every step at once, and these pick the one to show.
(() => {
  function drawSets(panels, caution) {
    if (!panels) throw window.dash_clientside.PreventUpdate;
    const figures = panels.map(({ figure, steps }) => {
      const drawn = structuredClone(figure);
      for (const trace of drawn.data) Object.assign(trace, steps[caution].changes[trace.uid]);
      return drawn;
    });
    return [...figures, ...panels.map(({ steps }) => steps[caution].caption)];
  }

  function step(search, back, next, shown) {
    const { no_update: same, callback_context: context } = window.dash_clientside;
    if (!search) return [0, same, same, null, null, "", true, true, true];
    const { frames, roads } = search;
    const move = { "method-back": -1, "method-next": 1 }[context.triggered_id];
    const index = move ? Math.max(0, Math.min(frames.length - 1, shown + move)) : 0;
    const { plane, routes, story, table } = structuredClone(frames[index]);
    routes.data.unshift(structuredClone(roads));
    const count = `Step ${index + 1} of ${frames.length}`;
    return [index, plane, routes, story, table, count, index === 0, index === frames.length - 1, false];
  }

  // The example trip is no choice of the user's, so it does not go on to the other pages.
  function keepAddress(from, to, size, scenarios) {
    const chosen = ["method-from", "method-to"].includes(window.dash_clientside.callback_context.triggered_id);
    robustsp.address.write({ data: scenarios.data, size, ...(chosen && { ...scenarios, from, to }) });
    return String(size);
  }

  window.dash_clientside ||= {};
  window.dash_clientside.methodPage = { drawSets, step, keepAddress };
})();
