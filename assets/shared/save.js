// Gives every Plotly chart a button that saves it as SVG or PNG, on white and with a legend.
// The reports inline this file, so it needs nothing but Plotly and the DOM.
//
// The legend lists each trace's `name` once, unless the trace has `showlegend: false`.
// An annotation with the name "saved" shows in the file, even if the page hides it.
(() => {
  const INK = "#18212d";
  const [LEAST_WIDTH, MOST_WIDTH, LEGEND_WIDTH, LEAST_HEIGHT, PNG_SCALE] = [600, 900, 180, 400, 3];
  const CONTROL = `<summary title="Save this chart"><svg viewBox="0 0 20 20" aria-hidden="true">
    <path d="M10 3v9M6 8.5l4 4 4-4M4 16h12"/></svg></summary>
    <div><button type="button" value="svg">Save SVG</button><button type="button" value="png">Save PNG</button></div>`;
  // The corner between the two axes' labels is the one place that every chart leaves free.
  const STYLE = `.js-plotly-plot .plotly .save-chart {
    position: absolute; left: 0; bottom: 0; z-index: 5; color: var(--muted); font: 12px system-ui, sans-serif;
    & summary { display: block; width: 24px; height: 24px; padding: 4px; border-radius: 6px; cursor: pointer; }
    & svg { display: block; fill: none; stroke: currentColor; stroke-width: 1.6; stroke-linecap: round; }
    & div { position: absolute; left: 26px; bottom: 0; display: flex; gap: 4px; font: inherit; }
    &:not([open]) div { display: none; }
    & button {
      height: 24px; padding: 0 8px; border: 1px solid; border-radius: 6px; background: var(--surface, Canvas);
      color: var(--ink); font: inherit; white-space: nowrap; cursor: pointer;
    }
    & summary:hover { color: var(--ink); }
    & :is(summary, button):focus-visible { outline: 2px solid var(--accent, Highlight); outline-offset: -2px; }
    @media print { display: none; }
  }`;

  /** Copy a chart as it is shown, zoom included, for a white page. */
  function forPaper(/** @type {any} */ plot) {
    const { data, layout } = JSON.parse(JSON.stringify({ data: plot.data, layout: plot.layout }));
    const names = new Set();
    for (const trace of data) {
      const isShown = (trace.visible ?? true) === true && trace.showlegend !== false;
      trace.showlegend = Boolean(isShown && trace.name && !names.has(trace.name));
      if (trace.showlegend) names.add(trace.name);
    }
    const notes = (layout.annotations ?? []).filter((note) => note.name === "saved");
    for (const note of notes) note.visible = true;
    const isSimulated = document.querySelector(".simulated:not(:empty)") || document.title.includes("(simulated)");
    const margin = { ...layout.template?.layout?.margin, ...layout.margin };
    const hasLegend = names.size > 0 || layout.shapes?.some((shape) => shape.showlegend);
    Object.assign(layout, {
      width: Math.min(Math.max(plot.clientWidth, LEAST_WIDTH), MOST_WIDTH) + (hasLegend ? LEGEND_WIDTH : 0),
      height: Math.max(plot.clientHeight, LEAST_HEIGHT),
      margin: { l: Math.max(margin.l ?? 0, 64), r: Math.max(margin.r ?? 0, 24), t: 48, b: Math.max(margin.b ?? 0, 52) },
      paper_bgcolor: "#fff",
      plot_bgcolor: "#fff",
      font: { family: "Helvetica, Arial, sans-serif", color: INK },
      showlegend: Boolean(hasLegend),
      legend: { orientation: "v", x: 1.02, xanchor: "left", y: 1, yanchor: "top", traceorder: "normal" },
      ...(isSimulated && { title: { text: "Simulated data", font: { size: 11 }, x: 0.99, y: 1, pad: { t: 14 } } }),
    });
    return { data, layout };
  }

  function save(/** @type {HTMLElement} */ plot, /** @type {string} */ format) {
    const figure = forPaper(plot);
    const { width, height } = figure.layout;
    const words =
      labelOf(plot)
        .toLowerCase()
        .match(/[\p{L}\p{N}]+/gu) ?? [];
    const filename = words.slice(0, 12).join("-");
    window.Plotly.downloadImage(figure, { format, width, height, filename, scale: format === "png" ? PNG_SCALE : 1 });
  }

  const labelOf = (/** @type {HTMLElement} */ plot) =>
    plot.closest("[aria-label]")?.getAttribute("aria-label") || plot.id || "chart";

  function addControl(/** @type {HTMLElement} */ plot) {
    const control = Object.assign(document.createElement("details"), { className: "save-chart", innerHTML: CONTROL });
    const summary = control.querySelector("summary");
    const close = () => {
      control.open = false;
      summary.focus();
    };
    summary.setAttribute("aria-label", `Save this chart: ${labelOf(plot)}`);
    for (const button of control.querySelectorAll("button")) {
      button.addEventListener("click", () => {
        save(plot, button.value);
        close();
      });
    }
    control.addEventListener("keydown", ({ key }) => key === "Escape" && close());
    plot.querySelector(".svg-container")?.append(control);
    return control;
  }

  // A click or a Tab elsewhere closes the choice.
  for (const type of ["pointerdown", "focusin"]) {
    document.addEventListener(type, ({ target }) => {
      const open = document.querySelector(".save-chart[open]");
      if (!open?.contains(/** @type {Node} */ (target))) open?.removeAttribute("open");
    });
  }

  let pending = false;
  function update() {
    pending = false;
    for (const plot of /** @type {NodeListOf<any>} */ (document.querySelectorAll(".js-plotly-plot")))
      (plot.querySelector(".save-chart") ?? addControl(plot)).hidden = !plot.data?.length;
  }
  new MutationObserver(() => {
    if (!pending) requestAnimationFrame(update);
    pending = true;
  }).observe(document.documentElement, { childList: true, subtree: true });
  document.head.append(Object.assign(document.createElement("style"), { textContent: STYLE }));
})();
