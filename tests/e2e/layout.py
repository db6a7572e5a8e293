"""Finds content that a user cannot see: covered, cut off, or out of sight while it has the focus."""

from pathlib import Path

SIZES = ((1440, 900), (1280, 620), (820, 1100), (390, 844))

_SCRIPT = Path(__file__).with_suffix(".js").read_text(encoding="utf-8").rstrip(";\n")


def _call(page, name):
    return page.evaluate(f"({_SCRIPT})().{name}()")


def hidden_in_view(page):
    """List the words, controls and pins on the screen, as it is now, that are covered or cut off."""
    _call(page, "settled")
    return _call(page, "inView")


def hidden_content(page, sizes=SIZES):
    """Scroll through the page at each size, and then Tab through it. List all that is covered or cut off."""
    faults, original = [], page.viewport_size
    for width, height in sizes:
        page.set_viewport_size({"width": width, "height": height})
        _call(page, "settled")
        if page.evaluate("document.documentElement.scrollWidth") > width:
            faults.append(f"{width}×{height}: the page scrolls sideways")
        for depth in range(0, page.evaluate("document.documentElement.scrollHeight"), 2 * height // 3):
            page.evaluate("depth => scrollTo(0, depth)", depth)
            faults += [f"{width}×{height}: {fault}" for fault in hidden_in_view(page)]
    page.set_viewport_size(original)
    faults += _hidden_from_keyboard(page)
    page.evaluate("scrollTo(0, 0)")
    return list(dict.fromkeys(faults))


def _hidden_from_keyboard(page, most=80):
    _call(page, "settled")
    page.evaluate("window.focusedBefore = new Set(); document.querySelector('.skip-link').focus()")
    for _ in range(most):
        page.keyboard.press("Tab")
        found = _call(page, "focused")
        if found.get("done"):
            return
        if found["fault"]:
            yield f"keyboard: {found['fault']}"
