// The browser's half of layout.py.
() => {
  const name = (e) => `${e.closest("[id]")?.id ?? e.tagName} "${(e.textContent || e.value || "").trim().slice(0, 30)}"`;
  const paints = (e) => {
    const alpha = getComputedStyle(e).backgroundColor.match(/[\d.]+/g)[3] ?? 1;
    return alpha > 0.5 && e.checkVisibility({ opacityProperty: true });
  };
  const faultOf = (e, box) => {
    const [x, y] = [(box.left + box.right) / 2, (box.top + box.bottom) / 2];
    for (let outer = e; outer !== document.body; outer = outer.parentElement) {
      const [style, frame] = [getComputedStyle(outer), outer.getBoundingClientRect()];
      const beyond = Math.max(frame.left - box.left, box.right - frame.right, frame.top - y, y - frame.bottom) > 2;
      if (!beyond || style.overflow === "visible" || style.display === "contents") continue;
      const meant = /auto|scroll/.test(style.overflow) || style.textOverflow === "ellipsis" || outer.matches(".map");
      return meant ? null : `${name(e)} is cut off by ${name(outer)}`;
    }
    if (box.left < -2 || box.right > innerWidth + 2) return `${name(e)} runs off the side of the screen`;
    const stack = document.elementsFromPoint(x, y);
    const above = stack.slice(0, Math.max(stack.indexOf(e), 0));
    const cover = above.find((other) => !e.contains(other) && !other.closest("thead, .pin") && paints(other));
    return cover ? `${name(e)} is covered by ${name(cover)}` : null;
  };

  function inView() {
    const IGNORED =
      "svg, option, script, style, noscript, .visually-hidden, .skip-link, [inert], .leaflet-pane :not(.pin)";
    const found = [...document.querySelectorAll("button, select, input.input")].map((e) => [
      e,
      e.getBoundingClientRect(),
    ]);
    const prune = (node) =>
      node instanceof Text ? NodeFilter.FILTER_ACCEPT : node.matches("svg") ? NodeFilter.FILTER_REJECT : NodeFilter.FILTER_SKIP;
    const kinds = NodeFilter.SHOW_TEXT | NodeFilter.SHOW_ELEMENT;
    for (const texts = document.createTreeWalker(document.body, kinds, prune); texts.nextNode(); ) {
      const range = new Range();
      range.selectNode(texts.currentNode);
      if (range.toString().trim())
        for (const box of range.getClientRects()) found.push([texts.currentNode.parentElement, box]);
    }
    const shown = found.filter(
      ([e, box]) =>
        box.width > 1 &&
        box.bottom > 0 &&
        box.top < innerHeight &&
        !e.closest(IGNORED) &&
        e.checkVisibility({ opacityProperty: true, visibilityProperty: true }) &&
        getComputedStyle(e).clipPath === "none",
    );
    return shown.map(([e, box]) => faultOf(e, box)).filter(Boolean);
  }

  function focused() {
    const e = document.activeElement,
      box = e.getBoundingClientRect();
    if (e === document.body || (window.focusedBefore.has(e) && e.type !== "date")) return { done: true };
    window.focusedBefore.add(e);
    if (box.bottom < 0 || box.top > innerHeight) return { fault: `${name(e)} has the focus off the screen` };
    return {
      fault: box.height < innerHeight / 2 && !e.closest(".leaflet-pane") ? faultOf(e, box) : null,
    };
  }

  const settled = async () => {
    for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
    await Promise.allSettled(
      document
        .getAnimations()
        .filter((a) => a instanceof CSSTransition)
        .map((a) => a.finished),
    );
  };

  async function scrolling() {
    const faults = [];
    for (let depth = 0; depth < document.documentElement.scrollHeight; depth += (2 * innerHeight) / 3) {
      scrollTo(0, depth);
      await settled();
      faults.push(...inView());
    }
    return faults;
  }

  return { inView, scrolling, focused, settled };
};
