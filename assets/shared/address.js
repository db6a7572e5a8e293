// How every page reads and writes its address, and what goes with the user from one page to the next.
// The header says which options travel, and which of them a page keeps as its own.
robustsp.address = (() => {
  const STORED = "robustsp-visits";
  /** @typedef {Record<string, string>} Values */

  /** @returns {Values} */
  const read = () => Object.fromEntries(new URLSearchParams(location.search));

  const pick = (values, wanted) => Object.fromEntries(Object.entries(values).filter(([key]) => wanted(key)));
  const navLinks = () => [...document.querySelectorAll(".header nav a")].filter((a) => a instanceof HTMLAnchorElement);
  const currentLink = () => navLinks().find((link) => link.getAttribute("aria-current") === "page");
  const travels = () => JSON.parse(document.querySelector(".header nav")?.getAttribute("data-travels") ?? "{}");

  function queryOf(values) {
    const given = Object.entries(values).filter(([, value]) => value !== "" && value != null);
    return `?${new URLSearchParams(given)}`.replaceAll("%3A", ":");
  }

  /**
   * Change some keys, and keep the rest. An empty value takes its key out.
   * @param {Record<string, any>} changes
   * @param {{ step?: boolean, state?: any }} [options] A `step` is one that Back undoes.
   */
  function write(changes, { step = false, state = history.state } = {}) {
    const address = location.pathname + queryOf({ ...read(), ...changes }) + location.hash;
    history[step ? "pushState" : "replaceState"](state, "", address);
  }

  /** The keys that a page shares with the others. */
  function sharedBy(/** @type {HTMLAnchorElement | undefined} */ link) {
    const [travelling, own] = [travels(), link?.dataset.own?.split(" ") ?? []];
    return (key) => key in travelling && !own.includes(key);
  }

  // This tab remembers, for each dataset, the trip and each page's own keys.
  function visits() {
    const [here, link] = [read(), currentLink()];
    const shared = sharedBy(link);
    const all = new Map();
    try {
      for (const [data, visit] of JSON.parse(sessionStorage.getItem(STORED))) all.set(data, visit);
    } catch {
      // With storage empty or blocked, only what this address holds goes on.
    }
    const kept = all.get(here.data ?? "") ?? { trip: {}, pages: {} };
    // A picked route belongs to one trip.
    if (["from", "to", "via", "avoid"].some((key) => kept.trip[key] !== here[key]))
      for (const page of Object.values(kept.pages)) delete page.route;
    kept.trip = { ...pick(kept.trip, (key) => !shared(key)), ...pick(here, shared) };
    if (link) kept.pages[link.pathname] = pick(here, (key) => !shared(key));
    return all.set(here.data ?? "", kept);
  }

  function keep() {
    try {
      sessionStorage.setItem(STORED, JSON.stringify([...visits()]));
    } catch {
      // As above.
    }
  }

  /** Give what the user left on the page at this path. */
  function left(/** @type {string} */ path, { trip, pages }) {
    return { ...pick(trip, sharedBy(navLinks().find(({ pathname }) => pathname === path))), ...pages[path] };
  }

  /**
   * Give the address of a page, with the trip and whatever the user left there.
   * @param {string} name "" for Route, or such as "plan".
   * @param {Record<string, any>} [changes]
   */
  function of(name, changes = {}) {
    const path = navLinks()[0].pathname + name;
    return path + queryOf({ ...left(path, visits().get(read().data ?? "")), ...changes });
  }

  /** Open this page on another dataset: as the user left it, or else with the options that mean the same there. */
  function openDataset(/** @type {string} */ data, more = {}) {
    const [visit, path] = [visits().get(data), location.pathname];
    const kept = visit ? left(path, visit) : pick(read(), (key) => travels()[key] === "dataset");
    keep();
    location.assign(path + queryOf({ data, ...kept, ...more }));
  }

  // The address changes without a reload, so a link learns of it just before it is used.
  function prepare({ target }) {
    const link = target.closest?.(".nav-link, .brand");
    if (link) link.href = of(link.pathname.slice(navLinks()[0].pathname.length));
    if (target.closest?.("a")) keep();
  }
  for (const type of ["pointerdown", "focusin", "click"]) document.addEventListener(type, prepare, true);

  return { read, write, of, openDataset };
})();
