"""What a study compares: sets at their sizes, and functions that find a route in any other way.

A user's set may borrow its parent's name, or hold more than a size, so each needs a name that tells it apart.
"""

import inspect
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

from robustsp import solvers
from robustsp._types import ArcPositions, NodeId
from robustsp.dataset import Dataset
from robustsp.errors import OptionError
from robustsp.sets import Mixture, UncertaintySet, default_kinds, kind_named

RouteFinder: TypeAlias = Callable[[Dataset, NodeId, NodeId], solvers.Route | ArcPositions]
SetChoice: TypeAlias = UncertaintySet | type[UncertaintySet] | str
Sets: TypeAlias = SetChoice | Iterable[SetChoice] | None
Methods: TypeAlias = Mapping[str, RouteFinder] | Iterable[str | RouteFinder] | str | None

SHIPPED: dict[str, Callable[..., solvers.Route]] = {
    "regret": solvers.least_regret,
    "percentile": solvers.least_percentile,
}
SHIPPED_TITLES = {"regret": "Least regret", "percentile": "Least 95th percentile"}
_LONGEST_VALUE = 40
_SPELLING = "Give sizes after the name, as in budget:0.5 or budget:0.1,0.5,1."


@dataclass(frozen=True)
class Method:
    """A function that finds a route, under its name in the tables. Without one, the name is a shipped one."""

    name: str
    function: RouteFinder | None = None
    size: ClassVar[float] = 0


Contender: TypeAlias = UncertaintySet | Method


def listed_methods(methods: Methods) -> list[Method]:
    """Read a mapping from names to functions, or a list of functions and of shipped methods' names."""
    if isinstance(methods, Mapping):
        named: list[tuple[Any, Any]] = list(methods.items())
    else:
        shipped = {function: name for name, function in SHIPPED.items()}
        named = [
            (item, SHIPPED.get(item))
            if isinstance(item, str)
            else (shipped.get(item) or getattr(item, "__name__", type(item).__name__), item)
            for item in as_list(methods or [])
        ]
    for name, function in named:
        if not (isinstance(name, str) and name.strip() and callable(function)):
            raise OptionError(
                f"There is no method {str(name)[:60]!r}. Choose from {', '.join(SHIPPED)}, "
                "or give a name and a function(train, source, target)."
            )
    return [Method(name, None if SHIPPED.get(name) is function else function) for name, function in named]


def listed_sets(sets: Sets, scenario_count: int) -> list[UncertaintySet]:
    """List each set at each of its sizes."""
    listed: list[UncertaintySet] = []
    for item in as_list(default_kinds().values() if sets is None else sets):
        for choice in _read_sets(item) if isinstance(item, str) else [item]:
            if isinstance(choice, UncertaintySet):
                choice.check(scenario_count)
                listed.append(choice)
            elif not (isinstance(choice, type) and issubclass(choice, UncertaintySet)):
                raise OptionError(
                    f"{str(item)[:60]!r} is not a set. Give one size, as in Budget(5), "
                    "or a whole grid, as in Budget or 'budget'."
                )
            elif getattr(choice, "study_sizes", None):
                listed.extend(map(choice, choice.grid(scenario_count)))
            else:
                raise OptionError(f"The set {choice.__name__} has no sizes of its own. {_SPELLING}")
    return listed


def sized(kind: Any, text: str) -> list[Any]:
    """Make a kind of set at the sizes that end a text such as "budget:0.1,0.5", if there are any."""
    if ":" not in text:
        return [kind]
    try:
        return [kind(size) for size in map(float, text.partition(":")[2].split(","))]
    except (ValueError, TypeError):
        raise OptionError(f"Cannot make the set {text[:60]!r}. {_SPELLING}") from None


def _read_sets(text: str) -> list[Any]:
    if "*" in text or text == Mixture.name:
        return [Mixture(text)]
    return sized(kind_named(text.partition(":")[0]), text)


def as_list(items: Any) -> list[Any]:
    return [items] if isinstance(items, str) or not isinstance(items, Iterable) else list(items)


def is_built_in(chosen: Contender) -> bool:
    """Tell whether its `repr` gives this very set or method, in any process and on any later day."""
    if isinstance(chosen, Method):
        return chosen.function is None
    if type(chosen) is Mixture:
        return all(is_built_in(part) for _, part in chosen.parts)
    return type(chosen).__module__ == UncertaintySet.__module__


def has_only_a_size(chosen: Contender) -> bool:
    """Tell whether it is a built-in set that its class and its size give."""
    if isinstance(chosen, Method | Mixture) or not is_built_in(chosen):
        return False
    return chosen == type(chosen)(chosen.size)


def set_name(chosen: Contender) -> str:
    """Give a set's own name, or that of its class if it has only its parent's."""
    if isinstance(chosen, Method):
        return chosen.name
    return vars(type(chosen)).get("name", type(chosen).__name__)


def fields_text(chosen: Contender) -> str:
    """Write what a set was made with, besides its size: "(share=0.1)", or nothing."""
    if isinstance(chosen, Method) or has_only_a_size(chosen):
        return ""
    if isinstance(chosen, Mixture):
        return f"({chosen})"
    shown = [
        f"{name}={' '.join(repr(getattr(chosen, name)).split())[:_LONGEST_VALUE]}"
        for name in inspect.signature(type(chosen)).parameters
        if name != "size" and hasattr(chosen, name)
    ]
    return f"({', '.join(shown)})" if shown else ""


def table_names(sets: Sequence[Contender]) -> list[str]:
    """Name each set so that no two different ones share a name and a size, nor two classes a name."""
    texts = [(set_name(chosen), fields_text(chosen)) for chosen in sets]
    variants = Counter(name for name, _ in set(texts))
    holders: dict[str, list[Contender]] = defaultdict(list)
    names = []
    for chosen, (plain, extra) in zip(sets, texts, strict=True):
        name = stem = plain + extra if variants[plain] > 1 or isinstance(chosen, Mixture) else plain
        number = 1
        while any(_clash(chosen, other) for other in holders[name]):
            number += 1
            name = f"{stem} #{number}"
        holders[name].append(chosen)
        names.append(name)
    return names


def _clash(one: Contender, other: Contender) -> bool:
    try:
        same = one is other or (one == other and vars(one) == vars(other))
    except (TypeError, ValueError):  # Two arrays have no single truth value.
        same = False
    return type(one) is not type(other) or (one.size == other.size and not same)
