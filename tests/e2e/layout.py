"""Finds content that a user cannot see: covered, cut off, or out of sight while it has the focus."""

from contextlib import contextmanager
from pathlib import Path

SIZES = ((1440, 900), (1280, 620), (820, 1100), (390, 844))

_SCRIPT = Path(__file__).with_suffix(".js").read_text(encoding="utf-8").rstrip(";\n")


def _call(page, name):
    return page.evaluate(f"({_SCRIPT})().{name}()")


@contextmanager
def _hitting(page):
    """Labels and legends let clicks through, and cover what is under them all the same.

    A chart is one box here: to try each of its thousands of marks takes ten times as long.
    """
    style = page.add_style_tag(
        content="* { pointer-events: auto !important } .main-svg > * { display: none !important }"
    )
    yield
    style.evaluate("style => style.remove()")


def hidden_in_view(page):
    """List the words, controls and pins on the screen, as it is now, that are covered or cut off."""
    with _hitting(page):
        _call(page, "settled")
        return _call(page, "inView")


def hidden_content(page, sizes=SIZES):
    """Scroll through the page at each size, and then Tab through it. List all that is covered or cut off."""
    faults, original = [], page.viewport_size
    with _hitting(page):
        for width, height in sizes:
            page.set_viewport_size({"width": width, "height": height})
            _call(page, "settled")
            if page.evaluate("document.documentElement.scrollWidth") > width:
                faults.append(f"{width}×{height}: the page scrolls sideways")
            faults += [f"{width}×{height}: {fault}" for fault in _call(page, "scrolling")]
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
