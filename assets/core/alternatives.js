// The list of a trip's routes that really differ. A click makes one the bold route.
/**
 * @param {{ name: string, label: string, colour: string, metres: number | null, measured: string,
 *   figures: string, bold: boolean }[]} routes
 * @param {string | false} remark
 */
robustsp.alternatives = (routes, remark) => {
  const { el, differs, key } = robustsp.dom;
  const { now, fill, distance, change } = robustsp.trip;
  if (!differs("alternatives", routes, remark, now.state.unit)) return;
  const pick = (name) => {
    change({ route: name });
    robustsp.map.reveal();
  };
  const row = ({ name, label, colour, metres, measured, figures, bold }) =>
    el(
      "button",
      { type: "button", "data-name": name, "aria-pressed": bold, onclick: () => pick(name) },
      key(colour, label),
      metres != null && el("span", { class: "hint" }, `${distance(metres)} ${now.state.unit}`),
      el("span", { class: "hint figures" }, `${figures}; ${measured} from readings`),
    );
  fill("alternatives", routes.map(row), remark && el("p", { class: "hint" }, remark));
};
