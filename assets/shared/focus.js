// When the control that has the keyboard's focus is redrawn or hidden, its heir gets the focus, and not the page.
(() => {
  const CONTROLS = "a[href], button, input, select, summary";
  /** @type {{ control: Element, places: { box: Element, index: number }[] } | null} */
  let last = null;

  const isUsable = (/** @type {Element} */ control) =>
    control.isConnected && !control.closest('[hidden], :disabled, [tabindex="-1"]:not(main)');
  const controlsIn = (/** @type {Element} */ box) => [...box.querySelectorAll(CONTROLS)].filter(isUsable);

  function note({ target: control }) {
    const byKeyboard = control.matches(":focus-visible") && !control.closest(".dash-dropdown-content, .map");
    const places = [];
    for (let box = control.parentElement; byKeyboard && box?.closest("main"); box = box.parentElement)
      places.push({ box, index: controlsIn(box).indexOf(control) });
    last = places[0]?.index >= 0 ? { control, places } : null;
  }

  // The heir has the same id, or else the same place in the smallest box that still has controls.
  function handOn() {
    if (!last || isUsable(last.control) || ![document.body, last.control].includes(document.activeElement)) return;
    const { control, places } = last;
    const { box, index } = places.find(({ box }) => controlsIn(box).length) ?? {};
    const others = box ? controlsIn(box) : [];
    const heir = others.find(({ id }) => id && id === control.id) ?? others[index] ?? others.at(-1);
    last = null;
    if (heir instanceof HTMLElement) heir.focus({ preventScroll: true });
  }

  document.addEventListener("focusin", note);
  document.addEventListener("pointerdown", () => {
    last = null;
  });
  const changes = { childList: true, subtree: true, attributeFilter: ["hidden", "disabled"] };
  new MutationObserver(handOn).observe(document.body, changes);
})();
