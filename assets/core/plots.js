// Drawing a trip's charts with Plotly. It is the slowest to draw, so it waits until the map and the words are there.
robustsp.plots = (() => {
  const { now, byId } = robustsp.trip;
  const CONFIG = { displayModeBar: false, showTips: false };
  const MARGIN = { l: 52, r: 12, t: 6, b: 40 };
  // Each sample's side of a chart, and the suffix of its axes.
  const PANELS = {
    in: { suffix: "", title: "Fitted", domain: [0, 0.48] },
    out: { suffix: "2", title: "Held out", domain: [0.52, 1] },
  };
  const sizeOf = (box) => ({ width: box.clientWidth, height: box.clientHeight });
  function refit(box) {
    const [size, { width, height }] = [sizeOf(box), box.layout];
    if (size.width > 0 && (size.width !== width || size.height !== height)) window.Plotly.relayout(box, size);
  }
  // After the paint, when a new answer has often redrawn the chart at its new size anyway.
  const resizes = new ResizeObserver((entries) => {
    for (const { target } of entries) setTimeout(refit, 0, target);
  });
  let latest = null;

  const axis = (title, more = {}) => ({
    title: { text: title },
    fixedrange: true,
    automargin: false,
    nticks: 7,
    ticklabelstandoff: 3,
    ...more,
  });

  /** Frame the fitted scenarios on the left and the held-out ones on the right, on one scale. */
  const sideBySide = (x, y) => ({
    xaxis: { ...x, domain: PANELS.in.domain, anchor: "y" },
    xaxis2: { ...structuredClone(x), domain: PANELS.out.domain, anchor: "y2" },
    yaxis: { ...y, anchor: "x" },
    yaxis2: { ...structuredClone(y), anchor: "x2", title: { text: "" }, showticklabels: false },
    // The page has these titles above the chart. A saved chart needs its own.
    annotations: Object.values(PANELS).map(({ suffix, title }) => ({
      ...{ name: "saved", visible: false, text: title, showarrow: false },
      ...{ xref: `x${suffix} domain`, x: 0.5, yref: "paper", y: 1, yanchor: "bottom" },
    })),
  });

  const onPanel = (sample) => ({ xaxis: `x${PANELS[sample].suffix}`, yaxis: `y${PANELS[sample].suffix}` });

  /** Span some minutes, with room around them. Nearly equal ones must not look far apart. */
  function range(/** @type {number[]} */ values, room = 0.06) {
    const [least, most] = [Math.min(...values), Math.max(...values)];
    const margin = Math.max(room * (most - least), (0.04 * most - (most - least)) / 2) || 1;
    return [Math.max(least - margin, 0), most + margin];
  }

  /** Give a value's place along a range, in percent. */
  const along = (/** @type {number[]} */ [least, most], value) => (100 * (value - least)) / (most - least);

  /**
   * Draw a chart, or some `words` in its place. `events` are Plotly's, and are given the point.
   * @param {string} name
   * @param {{ data?: any[], layout?: any, words?: string, events?: Record<string, (point: any) => void> }} figure
   */
  function plot(name, { data = [], layout = {}, words = "", events = {} }) {
    const box = /** @type {any} */ (byId(name));
    const note = { text: words, showarrow: false, xref: "paper", yref: "paper", x: 0.5, y: 0.5 };
    const hidden = () => ({ visible: false, fixedrange: true });
    const own = words ? { xaxis: hidden(), yaxis: hidden(), annotations: [note] } : layout;
    window.Plotly.react(box, data, { ...now.setup.layout, margin: { ...MARGIN }, ...own, ...sizeOf(box) }, CONFIG);
    for (const type of ["click", "hover", "unhover"]) {
      box.removeAllListeners(`plotly_${type}`);
      if (events[type]) box.on(`plotly_${type}`, ({ points }) => events[type](points[0]));
    }
    resizes.observe(box);
  }

  /** Call `draw` after the next paint, unless a newer one comes first. */
  function later(/** @type {() => void} */ draw) {
    const charts = byId("page").querySelectorAll(".chart");
    const isWaiting = latest !== null;
    latest = draw;
    if (isWaiting) return;
    for (const chart of charts) chart.setAttribute("aria-busy", "true");
    const attempt = () => {
      if (!window.Plotly) return setTimeout(attempt, 20);
      const newest = latest;
      latest = null;
      newest();
      for (const chart of charts) chart.setAttribute("aria-busy", "false");
    };
    requestAnimationFrame(() => setTimeout(attempt));
  }

  /** Fade some of a chart's traces. That is instant, and leaves the hover label standing, as a new plot would not. */
  function dim(/** @type {string} */ name, /** @type {(meta: any) => boolean} */ isDim) {
    const box = /** @type {any} */ (byId(name));
    for (const { uid, meta } of box.data ?? [])
      if (meta) box.querySelector(`.trace${CSS.escape(uid)}`)?.classList.toggle("dim", isDim(meta));
  }

  return { MARGIN, PANELS, axis, sideBySide, onPanel, range, along, plot, later, dim };
})();
