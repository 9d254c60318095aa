"""A stress test in sentences."""

import math
from typing import TYPE_CHECKING

from cnd.plans import words
from cnd.plans.failures import Failure
from cnd.plans.network_plan import NetworkPlan

if TYPE_CHECKING:  # They load the compiler.
    from cnd.plans.growth import Growth
    from cnd.plans.stress import Stress

_MOST_LISTED = 40


def growth_figure(growth: "Growth") -> str:
    """Rounded down to three digits, so that "can grow by" stays true."""
    if growth.share == math.inf:
        return "unlimited"
    if growth.share <= 0:
        return "0%"
    decimals = max(2 - math.floor(math.log10(100 * growth.share)), 0)
    rounded = math.floor(round(100 * growth.share * 10**decimals, 4)) / 10**decimals
    return f"{rounded:,.{decimals}f}%"


def limit_text(plan: NetworkPlan, growth: "Growth") -> str:
    if growth.share == math.inf:
        return ""
    full = words.listed([plan.assets.title(asset) for asset in growth.limits])
    return full or "a supply, or a commodity's own limit"


def _reason(plan: NetworkPlan, growth: "Growth") -> str:
    if growth.share == math.inf:
        return ""
    when = f" in {plan.scenario_names[growth.scenario]}" if plan.has_scenarios else ""
    down = f", once {growth.failure} has failed" if growth.failure else ""
    return f"limited{when} by {limit_text(plan, growth)}{down}"


def growth_sentence(plan: NetworkPlan, stress: "Stress") -> str:
    growth, surviving = stress.least_growth, stress.least_growth_in_failures
    if growth.share == math.inf:
        sentence = "Nothing limits the growth of the demand."
    else:
        sentence = f"All demand can grow by {growth_figure(growth)}, {_reason(plan, growth)}."
    if surviving and surviving.share < growth.share:
        sentence += (
            f" The plan survives every failure up to a growth of {growth_figure(surviving)},"
            f" {_reason(plan, surviving)}."
        )
    return sentence


def losing(stress: "Stress") -> list[Failure]:
    """The worst first."""
    return sorted((one for one in stress.losses if one.lost), key=lambda one: -one.loss)


def loss_sentence(plan: NetworkPlan, stress: "Stress") -> str:
    if not (worst := losing(stress)):
        return "No single failure leaves any more demand unserved."
    served = words.figure(math.fsum(plan.served.values()))
    return (
        f"The worst failure is that of {worst[0].name}, which leaves {words.figure(worst[0].loss)}"
        f" of {served} unserved{', over all periods' if plan.has_scenarios else ''}."
    )


def caveats(plan: NetworkPlan) -> list[str]:
    is_whole = plan.problem.routing != "split"
    caveats = {
        f"Flows may split here. Under {plan.problem.routing} routing a failure loses"
        " at least this much, and the demand can grow at most this much.": is_whole,
        "These figures are about the demand that the plan serves, not the rest.": (
            words.unserved_amount(plan) > 0
        ),
    }
    return [text for text, applies in caveats.items() if applies]


def stress_lines(plan: NetworkPlan, stress: "Stress") -> list[str]:
    """For the terminal."""
    lines: list[tuple[str, str]] = [(kind, text) for kind, text in plan.notes if kind == "rule"]
    unless, growths = words.proviso(plan.notes), {"growth": stress.least_growth}
    if surviving := stress.least_growth_in_failures:
        growths["  surviving"] = surviving
    for label, growth in growths.items():
        figure = growth_figure(growth) + unless
        lines.append((label, ", ".join(filter(None, [figure, _reason(plan, growth)]))))
    worst, served = losing(stress), math.fsum(plan.served.values())
    over = " over all periods" if plan.has_scenarios else ""
    verdict = f"{len(worst) or 'none'} of {len(stress.losses)} leave demand unserved{unless}"
    lines.append(("failures", verdict + f"; of {served:.12g}{over}, they lose" * bool(worst)))
    lines += [(f"  {one.loss:.9g}", one.name) for one in worst[:_MOST_LISTED]]
    if len(worst) > _MOST_LISTED:
        lines.append(("", f"and {len(worst) - _MOST_LISTED:,} more, which --csv lists"))
    return words.in_columns(lines + [("note", caveat) for caveat in caveats(plan)])
