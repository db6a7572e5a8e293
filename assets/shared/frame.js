// The header's behaviour, enlarging a chart, and the labels that Dash's controls leave out.
(() => {
  function switchTheme() {
    const root = document.documentElement;
    root.dataset.theme = root.dataset.theme === "dark" ? "light" : "dark";
    try {
      localStorage.setItem("robustsp-theme", root.dataset.theme);
    } catch {
      // With storage blocked, the choice lasts until the next page.
    }
  }

  // Dash wraps real radio buttons and checkboxes in a list box's roles, and hides a field that Tab can reach.
  function mendRoles() {
    for (const list of document.querySelectorAll(':is(.dash-radioitems, .dash-checklist)[role="listbox"]')) {
      list.setAttribute("role", list.matches(".dash-radioitems") ? "radiogroup" : "group");
    }
    for (const option of document.querySelectorAll(":is(.dash-radioitems, .dash-checklist) [aria-selected]")) {
      option.removeAttribute("role");
      option.removeAttribute("aria-selected");
    }
    for (const field of document.querySelectorAll('.dash-dropdown-focus-target:not([tabindex="-1"])'))
      field.tabIndex = -1;
  }

  function labelControls() {
    const unlabelled = ".dash-slider-thumb, .dash-range-slider-input, .dash-options-list, .dash-dropdown-content";
    for (const control of document.querySelectorAll(`:is(${unlabelled}):not([aria-label], [aria-labelledby])`)) {
      const label = control.closest(".field")?.querySelector(".field-label");
      if (label) control.setAttribute("aria-labelledby", (label.id ||= `label-${++labelCount}`));
      else control.setAttribute("aria-label", "Choices");
    }
  }

  // `data-enlarge` marks a part that grows in place of its whole card.
  function enlarge(button, on) {
    button.setAttribute("aria-pressed", on);
    button.closest("[data-enlarge], .card").classList.toggle("enlarged", on);
  }

  document.addEventListener("click", ({ target }) => {
    const [button, open] = [target.closest?.(".enlarge"), document.querySelector(".enlarged .enlarge")];
    if (open && (button || !target.closest(".enlarged"))) enlarge(open, false);
    if (button && button !== open) enlarge(button, true);
  });
  document.addEventListener("keydown", ({ key }) => {
    const open = document.querySelector(".enlarged .enlarge");
    if (open && key === "Escape") enlarge(open, false);
  });

  // The second half of a double click must not hit the button that the first has put there, such as Cancel.
  let clicked = "";
  document.addEventListener(
    "click",
    (event) => {
      const button = event.target.closest?.("button");
      if (event.detail < 2) clicked = button?.id;
      else if (button && button.id !== clicked) event.stopPropagation();
    },
    true,
  );

  let labelCount = 0;
  let pending = false;
  new MutationObserver(() => {
    if (pending) return;
    pending = true;
    requestAnimationFrame(() => {
      pending = false;
      mendRoles();
      labelControls();
    });
  }).observe(document.body, { childList: true, subtree: true, attributeFilter: ["aria-selected"] });

  document.addEventListener("click", (event) => event.target.closest?.("#theme-switch") && switchTheme());
})();
