"""The optional columns of a `Problem`: their defaults, and the checks on them."""

from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from cnd.errors import InputError
from cnd.problem.instance import checked_numbers, checked_positions

if TYPE_CHECKING:
    from cnd.problem.problem import Problem

Survival = Literal["nothing", "links"]
SURVIVALS: tuple[Survival, ...] = get_args(Survival)
NO_RISK_GROUP = -1

# For each column: the size of the problem that it has, and the value that changes nothing.
_DEFAULTS: dict[str, tuple[str, Any]] = {
    "transit": ("node_count", True),
    "unit_size": ("commodity_count", 1.0),
    "pays_larger": ("link_count", False),
    "scenario": ("commodity_count", 0),
    "scenario_weight": ("scenario_count", 1.0),
    "time": ("link_count", 0.0),
    "max_time": ("commodity_count", np.inf),
    "max_hops": ("commodity_count", np.inf),
    "risk_group": ("link_count", NO_RISK_GROUP),
}
FEATURE_COLUMNS = ("sink_price", *_DEFAULTS)


def default_column(problem: "Problem", name: str) -> Any:
    if name == "sink_price":
        return problem.shortage_price[problem.sinks.commodity]
    size, value = _DEFAULTS[name]
    return np.full(getattr(problem, size), value)


def checked_features(problem: "Problem") -> dict[str, Any]:
    """Read-only copies. A column that holds only its defaults becomes None."""
    if problem.survive not in SURVIVALS:
        raise InputError(f"survive must be {' or '.join(SURVIVALS)}, not {problem.survive!r}")
    columns = {name: _checked(problem, name) for name in FEATURE_COLUMNS}
    if not columns["unit_size"].all():
        raise InputError("unit_size must be above 0")
    if (np.floor(columns["max_hops"]) != columns["max_hops"]).any():
        raise InputError("max_hops must hold whole numbers")
    _check_sink_prices(problem, columns["sink_price"])
    columns["scenario_weight"] = _weights(problem, columns)
    kept = {
        name: None if np.array_equal(values, default_column(problem, name)) else values
        for name, values in columns.items()
    }
    weights = columns["scenario_weight"]
    return kept | {"scenario_weight": None if weights.tolist() == [1.0] else weights}


def _checked(problem: "Problem", name: str) -> Any:
    given, default = getattr(problem, name), default_column(problem, name)
    if given is None:
        return default
    given = np.full(default.shape, given) if np.ndim(given) == 0 else given
    if default.dtype == np.bool_:
        return checked_positions(name, given, len(default), 2, "flags") == 1
    if name == "scenario":
        count = (
            problem.commodity_count if problem.scenario_weight is None else problem.scenario_count
        )
        return checked_positions(name, given, len(default), count, "scenarios")
    if name == "risk_group":
        groups = np.subtract(given, NO_RISK_GROUP)
        count = len(default) + 1
        return checked_positions(name, groups, len(default), count, "groups") + NO_RISK_GROUP
    if name in ("sink_price", "max_time", "max_hops"):
        return checked_numbers(name, given, [default.shape], np.inf)
    return checked_numbers(name, given, [default.shape])


def _weights(problem: "Problem", columns: dict[str, Any]) -> Any:
    if problem.scenario_weight is None:
        return np.ones(columns["scenario"].max(initial=0) + 1)
    return columns["scenario_weight"]


def _check_sink_prices(problem: "Problem", price: Any) -> None:
    if problem.sink_price is None:
        return
    place = problem.sinks.commodity * problem.node_count + problem.sinks.node
    if len(np.unique(place)) < len(np.unique(np.column_stack([place, price]), axis=0)):
        raise InputError("a commodity has two shortage prices at one sink")
