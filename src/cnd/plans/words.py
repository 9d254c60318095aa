"""A plan in sentences, for the terminal, the notebook, the workbook and the page."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from cnd.plans.network_plan import NetworkPlan
from cnd.plans.purchases import Order
from cnd.problem.names import Note

TIMES = "\N{MULTIPLICATION SIGN}"
NOTE_TITLES = {
    "rule": "Rule not modelled",
    "guess": "Guess",
    "conversion": "Conversion",
    "unused": "Not used",
}
# A better routing is worth a word if it saves this share of the cost.
_NOTABLE = 1e-6
_MOST_NAMED = 6


def figure(value: float) -> str:
    """With thousands marks, and decimals only where they are among the first six digits."""
    if value == math.inf:
        return "unlimited"
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def percent_above(share: float) -> str:
    """Rounded up to three digits, so that "at most" stays true."""
    decimals = max(2 - math.floor(math.log10(100 * share)), 0)
    rounded = math.ceil(round(100 * share * 10**decimals, 6)) / 10**decimals
    return f"{rounded:,.{decimals}f}%"


def order_text(order: Order) -> str:
    """Such as "2 x 40G + 1 x 10G". An option without a name goes by its capacity."""
    return " + ".join(
        f"{count:.10g} {TIMES} {bought.option or _size(bought.size)}" for bought, count in order
    )


def _size(capacity: float) -> str:
    return "unlimited" if capacity == math.inf else f"{capacity:.12g}"


def _gap(plan: NetworkPlan) -> float | None:
    bound = plan.result.lower_bound
    if plan.result.status == "optimal" or (bound is not None and bound >= plan.objective):
        return 0.0
    return plan.objective / bound - 1 if bound and bound > 0 else None


def proviso(notes: Iterable[Note]) -> str:
    """What a claim needs if the file states rules that the model lacks. Show those beside it."""
    rules = sum(note.kind == "rule" for note in notes)
    return {0: "", 1: " without that rule"}.get(rules, " without those rules")


def gap_headline(plan: NetworkPlan) -> str:
    """The `proviso` must follow it."""
    if (gap := _gap(plan)) is None:
        return "Not known"
    return f"Within {percent_above(gap)}" if gap else "Optimal"


def gap_sentence(plan: NetworkPlan) -> str:
    gap, bound, unless = _gap(plan), plan.result.lower_bound, proviso(plan.notes)
    breach = " This plan may break what is not modelled." if unless else ""
    if gap == 0:
        return f"It is proved that no plan costs less{unless}.{breach}"
    if gap is None or bound is None:
        unknown = "No lower bound was proved, so it is not known how much cheaper a plan could be."
        return unknown + breach
    # Rounded down, so that "no less than" stays true.
    step = 10.0 ** min(math.floor(math.log10(bound)) - 5, 0)
    floor = math.floor(round(bound / step, 6)) * step
    return (
        f"No plan can cost less than {figure(floor)}. So this one costs at most"
        f" {percent_above(gap)} more than the best possible{unless}.{breach}"
    )


def change_counts(plan: NetworkPlan, of_sites: bool = False) -> str:
    counts = Counter(change.kind for change in plan.changes if change.is_site == of_sites)
    return ", ".join(f"{count:,} {kind}" for kind, count in counts.items()) or "none"


def change_sentence(plan: NetworkPlan) -> str:
    assert plan.start is not None and plan.start.objective is not None
    before = plan.start.objective
    changed = " ".join(
        f"{kind} changed since the start: {counts}."
        for kind, counts in (("Sites", change_counts(plan, True)), ("Links", change_counts(plan)))
        if counts != "none"
    )
    changed = changed or "This plan builds the same as the start."
    if plan.start.provenance.instance_checksum != plan.problem.checksum():
        return f"{changed} The start cost {figure(before)}, for the problem as it was then."
    if math.isclose(before, plan.objective, rel_tol=1e-9):
        return f"{changed} It costs the same."
    way = "less" if plan.objective < before else "more"
    return f"{changed} It costs {figure(abs(before - plan.objective))} {way} than the start."


def savings_note(plan: NetworkPlan, of_sites: bool = False) -> str:
    kind, savings = "site" if of_sites else "link", plan.savings
    full = (plan.sites_where if of_sites else plan.links_where)(plan.is_full).tolist()
    if not full:
        return f"No {kind} is full."
    if not (known := savings.by_asset.keys() & set(full)):
        return f"What a unit more capacity would save is left out: {savings.why_missing}."
    note = (
        f"The saving is how much less the best routing would cost if that {kind} alone had one"
        " more unit of capacity, free of charge, and all else were built as it is. A second unit"
        f" may save less, and the savings of several {kind}s do not add up."
    )
    if missing := len(full) - len(known):
        note += (
            f" Savings are left out for {missing:,} of the {len(full):,}: {savings.why_missing}."
        )
    if plan.problem.survive != "nothing" and unserved_amount(plan):
        note += " What is unserved stays so, since every failure would need the room for it too."
    if savings.by_rerouting > _NOTABLE * plan.objective:
        note += (
            f" The best routing already costs {figure(savings.by_rerouting)} less than this"
            " plan's, which is not counted."
        )
    return note


def unserved_amount(plan: NetworkPlan) -> float:
    return math.fsum(amount for _, _, amount in plan.result.unserved)


def links_for_sale(plan: NetworkPlan) -> int:
    """The links of the problem, less those that cost nothing to open."""
    return plan.problem.link_count - len(plan.links_where(plan.is_free))


def sites_for_sale(plan: NetworkPlan) -> int:
    """The sites on which anything could be spent."""
    assets = plan.assets
    is_paid = (assets.option_cost > 0) | (assets.setup_cost[assets.option_asset] > 0)
    return len(set(assets.option_asset[is_paid & (assets.option_asset >= assets.link_count)]))


def cost_parts(plan: NetworkPlan) -> dict[str, float]:
    """Without the building of links, where there are sites and no link costs anything."""
    is_moot = plan.problem.sites is not None and not links_for_sale(plan)
    return {part: cost for part, cost in plan.costs.items() if part != "building" or not is_moot}


def free_links_used(plan: NetworkPlan) -> int:
    return len(plan.links_where(plan.is_free & (plan.load > 0)))


def built_phrase(plan: NetworkPlan) -> str:
    """Such as "opens 3 of 8 sites and builds 2 of 5 links"."""
    parts = []
    if sites := sites_for_sale(plan):
        parts.append(f"opens {len(plan.sites_where(plan.is_built)):,} of {counted(sites, 'site')}")
    if for_sale := links_for_sale(plan):
        built = len(plan.links_where(plan.is_built))
        parts.append(f"builds {built:,} of {counted(for_sale, 'link')}")
    return " and ".join(parts) or f"uses {counted(free_links_used(plan), 'link')}"


def _full(plan: NetworkPlan, count: int, kind: str) -> str:
    if not count:
        return f"No {kind} is full."
    when = " in some period" if plan.has_scenarios else ""
    return f"{f'One {kind} is' if count == 1 else f'{count:,} {kind}s are'} full{when}."


def load_sentence(plan: NetworkPlan) -> str:
    sentences = [_full(plan, len(plan.links_where(plan.is_full)), "link")]
    if (free := free_links_used(plan)) and links_for_sale(plan):
        sentences.insert(
            0,
            f"It also uses {counted(free, 'link that costs', 'links that cost')} nothing to open.",
        )
    if short := unserved_amount(plan):
        demand = figure(plan.problem.demand.sum())
        return " ".join([*sentences, f"Unserved demand: {figure(short)} of {demand}."])
    return " ".join([*sentences, "All demand is served."])


def site_sentence(plan: NetworkPlan) -> str:
    sentence = _full(plan, len(plan.sites_where(plan.is_full)), "site")
    if others := len(plan.sites_where(~plan.is_built & (plan.load > 0))):
        kept = counted(others, "site that needs", "sites that need")
        return f"It {'also ' * bool(sites_for_sale(plan))}uses {kept} no opening. {sentence}"
    return sentence


def survival_sentence(plan: NetworkPlan) -> str:
    groups = " or risk group" if plan.problem.risk_group is not None else ""
    sentence = f"All that is served can be rerouted after any one link{groups} fails."
    worst = plan.worst_case[0]
    if spare := len(plan.links_where(plan.is_built & (plan.load == 0) & (worst > 0))):
        sentence += f" {counted(spare, 'link is', 'links are')} built only for that."
    return sentence


def in_columns(lines: Iterable[tuple[str, str]]) -> list[str]:
    return [f"{label:<12} {value}" for label, value in lines]


def status_lines(status: str, notes: Sequence[Note]) -> list[str]:
    """For the terminal. The rules stand above the status, which refers to them."""
    lines: list[tuple[str, str]] = [note for note in notes if note.kind == "rule"]
    is_claim = status in ("optimal", "feasible", "infeasible")
    lines.append(("status", status + (proviso(notes) if is_claim else "")))
    return in_columns(lines + [(f"  {kind}", text) for kind, text in notes if kind != "rule"])


def summary_lines(plan: NetworkPlan) -> list[str]:
    """For the terminal, in its two columns."""
    lines = [(f"  {part}", f"{cost:.12g}") for part, cost in cost_parts(plan).items()]
    if sites := sites_for_sale(plan):
        opened = [plan.assets.name(site) for site in plan.sites_where(plan.is_built).tolist()]
        lines.append(("sites opened", f"{len(opened)} of {sites}{listed(opened, ': ')}"))
    built, free = len(plan.links_where(plan.is_built)), free_links_used(plan)
    if for_sale := links_for_sale(plan):
        label = "open arcs" if plan.is_basic and not free else "links built"
        lines.append((label, f"{built} of {for_sale}"))
    if free:
        lines.append(("free links", f"{free} of {plan.problem.link_count - for_sale} are used"))
    if plan.has_scenarios:
        lines.append(("periods", f"{len(plan.weight)}{listed(plan.scenario_names, ': ')}"))
    if plan.problem.survive != "nothing":
        groups = " or risk group" if plan.problem.risk_group is not None else ""
        lines.append(("survives", f"the failure of any one link{groups}"))
    if "shortage" in plan.costs:
        demand = plan.problem.demand.sum()
        lines.append(("unserved", f"{unserved_amount(plan):.12g} of {demand:.12g}"))
    if plan.start is not None:
        lines.append(("earlier cost", f"{plan.start.objective:.12g}"))
        if sites or any(change.is_site for change in plan.changes):
            lines.append(("site changes", change_counts(plan, of_sites=True)))
            lines.append(("link changes", change_counts(plan)))
        else:
            lines.append(("changes", change_counts(plan)))
    return in_columns(lines)


def listed(names: Sequence[str], lead: str = "") -> str:
    """The first few, and how many more there are."""
    rest = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return lead + ", ".join(names[:_MOST_NAMED]) + rest if names else ""
