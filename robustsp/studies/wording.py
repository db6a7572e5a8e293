"""Plain words for a study's figures, shared by advice, reports, pages and the command line."""

import math
import re
from collections.abc import Sequence

from robustsp.sets import Average, Mixture, UncertaintySet
from robustsp.studies.methods import SHIPPED_TITLES, Contender, Method, fields_text, set_name

CRITERION_WORDS = {"average": "on average", "worst": "at worst", "cvar": "on the worst 5%"}
CRITERION_TITLES = {"average": "Average", "worst": "Worst", "cvar": "Worst 5%"}
SAMPLE_TITLES = {"in": "Fitted on (in-sample)", "out": "Held out (out-of-sample)"}


def size_text(kind: type[UncertaintySet], size: float) -> str:
    """Write a size with the symbol that ends its set's label: "λ = 3"."""
    symbol = re.search(r"(\w+)(, \w+)?\)$", kind.size_label)
    return f"{symbol[1] if symbol else 'size'} = {size:g}"


def sizes_text(sets: Sequence[Contender]) -> str:
    """Write the sizes that one set has over the folds: "λ = 3 to 4.5", or nothing if it has none."""
    if isinstance(first := sets[0], Average | Mixture | Method):
        return ""
    low, high = min(each.size for each in sets), max(each.size for each in sets)
    return size_text(type(first), low) + f" to {high:g}" * (high > low)


def title_of(name: str, chosen: Contender) -> str:
    """Give the title of a name in the tables. A user's own name is its title."""
    if isinstance(chosen, Method):
        return name if chosen.function else SHIPPED_TITLES[chosen.name]
    return name.replace(set_name(chosen), vars(type(chosen)).get("title", set_name(chosen)), 1)


def set_text(chosen: UncertaintySet) -> str:
    """Name a set in a sentence: "the ellipsoid set at λ = 3"."""
    if type(chosen) is Average:
        return "the average route"
    if isinstance(chosen, Mixture):
        return f"the mixture {chosen}"
    title = vars(type(chosen)).get("title", "").lower().replace("wasserstein", "Wasserstein")
    return f"the {title or set_name(chosen)}{fields_text(chosen)} set at {sizes_text([chosen])}"


def minutes_text(gain: float) -> str:
    """Write minutes saved: "0.40 min quicker"."""
    if gain == 0:
        return "no quicker"
    amount = "under 0.01" if abs(gain) < 0.005 else f"{abs(gain):.2f}"
    return f"{amount} min {'quicker' if gain > 0 else 'slower'}"


def count_text(count: int, noun: str) -> str:
    """Write a count with its noun: "1 trip", "1,200 trips"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def end_text(end: float, style: str) -> str:
    """Write an end of an interval. One near zero gets more digits, since its sign is the verdict."""
    text = format(end, style)
    if abs(end) > 1e-9 and not re.search("[1-9]", text):
        text = format(end, re.sub(r"\.\d", f".{-math.floor(math.log10(abs(end)))}", style))
    return text.replace("-", "−")


def gain_text(gain: float, low: float, high: float) -> str:
    """Write a gain with its interval, if it has one: "+0.40 [−0.10, +0.90]"."""
    interval = "" if math.isnan(low) else f" [{end_text(low, '+z.2f')}, {end_text(high, '+z.2f')}]"
    return re.sub(r"\+0\.00\b", "0.00", f"{gain:+z.2f}{interval}".replace("-", "−"))


def unproven_note(unproven: int, solves: int) -> str:
    """Say how many solves the time limit cut short."""
    if not unproven:
        return f"All {solves:,} solves are proven optimal."
    return (
        f"{unproven:,} of {solves:,} solves hit the time limit. Their routes are the best found, "
        "not proven optimal."
    )
