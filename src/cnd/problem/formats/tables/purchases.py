"""What links and sites have already, and what can be bought for them."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cnd.problem.arrays import Flags, Integers
from cnd.problem.formats.tables.headings import Fit, key_of
from cnd.problem.formats.tables.sheet import BLANK, YES_OR_NO, Row, Sheet, word_of, words_in
from cnd.problem.problem import Options, Purchase

MAX_OPTIONS = 10_000_000

PURCHASES = {
    Purchase.ONE_SIZE: "size, sizes, one size, one, one of, at most one, explicit, exclusive",
    Purchase.MODULES: "modules, module, modular, integer, multiple, many",
    Purchase.ANY_AMOUNT: "any amount, linear, continuous",
}
EXISTING = {
    False: f"{YES_OR_NO[False]}, new, candidate, planned, proposed, potential, optional",
    True: f"{YES_OR_NO[True]}, existing, exists, built, installed, in service",
}
_NOT_YET = words_in(EXISTING[False]) - {"-"}
_SIZES = ("capacity", "existing_capacity", "fixed_cost")


class Purchases(NamedTuple):
    options: Options
    names: np.ndarray  # Of the options.
    columns: dict[str, np.ndarray]  # By the name of a field of `Links` and `Sites`.
    is_listed: Flags  # By buyer: it has rows in the table of options.

    @property
    def option_names(self) -> tuple[str, ...]:
        return tuple(self.names.tolist()) if any(self.names) else ()


def read_purchases(
    buyers: Sheet, options: Sheet | None, find: Callable[[Row], Sequence[int]], what: str
) -> Purchases:
    """`find` gives the buyers that a row of options is about. `what` is "link" or "site"."""
    buyer, option = _pairs(options, find)
    has_options = np.bincount(buyer, minlength=buyers.row_count) > 0
    purchase = _purchase_by_buyer(buyers, options, buyer, option, has_options)
    exists = buyers.numbered("existing", EXISTING) == 1
    if what == "link" and (options or "existing_capacity" in buyers.columns):
        buyers.refuse(
            ~exists & ~has_options & ~buyers.filled(*_SIZES),
            "this link has no capacity and no options: give it a capacity of 0, or `inf`",
        )
    is_new = buyers.where("existing", lambda cell: word_of(cell) in _NOT_YET) & ~has_options
    if what == "link" and is_new.any() and not buyers.columns.keys() & {"fixed_cost", "setup_cost"}:
        cause = f"a link that is not yet built, as on {buyers.called(is_new)}, has no fixed cost"
        buyers.note("guess", f"{cause}, so it is used as freely as the others")
    own, columns = _read_rows(buyers, exists, has_options, what)
    is_divisible = purchase[own.link] == Purchase.ANY_AMOUNT
    for position in own.link[is_divisible & np.isinf(own.capacity)]:
        cause = f"a {what} that is bought in any amount needs the capacity of one unit"
        raise buyers.row(position).error(cause)
    table = [own.link, own.capacity, own.cost, np.full(len(own.link), "", object)]
    if options and len(buyer):
        names = np.array(options.texts("name"), object)
        listed = options.limits("capacity", None), options.numbers("cost"), names
        table = list(map(np.append, table, [buyer, *(column[option] for column in listed)]))
        order = np.argsort(table[0], kind="stable")
        table = [column[order] for column in table]
    is_needed = has_options | (columns["existing_capacity"] == 0)
    is_needed[own.link] = True
    columns |= {"purchase": purchase, "must_build": buyers.flags("must_build") & is_needed}
    return Purchases(Options(*table[:3]), table[3], columns, has_options)


def _pairs(
    options: Sheet | None, find: Callable[[Row], Sequence[int]]
) -> tuple[Integers, Integers]:
    """Each buyer of each row of options, and that row."""
    found = [find(row) for row in options.rows] if options else []
    counts = [len(buyers) for buyers in found]
    if options and sum(counts) > MAX_OPTIONS:
        cause = f"{sum(counts):,} options are more than the limit of {MAX_OPTIONS:,}"
        raise options.grid.error(None, cause)
    buyer = np.fromiter((one for buyers in found for one in buyers), np.int64, sum(counts))
    return buyer, np.repeat(np.arange(len(found)), counts)


def _read_rows(
    sheet: Sheet, exists: Flags, has_options: Flags, what: str
) -> tuple[Options, dict[str, np.ndarray]]:
    """What each row itself has for sale, its existing capacity, sunk cost and set-up cost."""
    existing = sheet.limits("existing_capacity", blank=0)
    sunk_cost, setup_cost = sheet.numbers("sunk_cost", 0), sheet.numbers("setup_cost", 0)
    capacity, cost = sheet.limits("capacity"), sheet.numbers("fixed_cost", 0)
    is_sized, is_priced = sheet.filled("capacity"), sheet.filled("fixed_cost")
    if what == "link" and "capacity" in sheet.columns:
        is_cut_short = sheet.widths <= sheet.columns["capacity"].position
        sheet.refuse(is_cut_short, "the capacity cell is empty")
    adds_nothing = ~is_priced & ((capacity == 0) | (~is_sized & sheet.filled("existing_capacity")))
    is_there = exists & (existing == 0)
    if what == "site":  # Most nodes have no cost, so there a blank is no slip.
        is_there |= ~(has_options | is_priced | adds_nothing | (existing > 0) | (setup_cost > 0))
    only_listed = ~is_there & has_options & ~is_sized
    only_existing = ~is_there & ~has_options & ~is_sized & (existing > 0)
    sells = ~(is_there | only_listed | only_existing | adds_nothing)
    sheet.refuse(
        is_there & has_options & ~is_sized,
        f"this {what} exists and has options, so it needs its present capacity",
    )
    sheet.refuse(
        only_existing & (cost > 0) & ~exists,
        f"this {what} has a fixed cost and no capacity to add: give the capacity (`inf` for"
        " no limit), or put the cost under sunk_cost",
    )
    sheet.refuse(
        sells & (cost == 0) & (has_options | ((existing > 0) & ~is_priced)),
        f"this {what}'s capacity would be added for nothing: give its fixed_cost, or put it"
        " under existing_capacity",
    )
    if what == "link" and "fixed_cost" in sheet.columns:
        cause = "the fixed_cost cell is empty: write 0 if the link costs nothing"
        sheet.refuse(sells & ~is_priced, cause)
    _tell_of_sunk_costs(sheet, is_there & (cost > 0))
    columns = {
        "existing_capacity": np.where(is_there, capacity, existing),
        "sunk_cost": sunk_cost + cost * (is_there | only_existing),
        "setup_cost": setup_cost + cost * only_listed,
    }
    return Options(np.flatnonzero(sells), capacity[sells], cost[sells]), columns


def _tell_of_sunk_costs(sheet: Sheet, is_paid: Flags) -> None:
    """`In service` may only mean that a link can be used."""
    if is_paid.any() and sheet.columns["existing"].fit != Fit.MAPPED:
        heading = sheet.heading("existing")
        is_flag = sheet.where("existing", lambda cell: len(str(cell)) <= len("true"))
        if key_of(heading).endswith(("inservice", "status")) and (is_paid & is_flag).any():
            sheet.note(
                "guess",
                f"by {heading!r}, the fixed cost on {sheet.called(is_paid)} is paid whatever the"
                f" plan; if it can be saved, give --column '{heading}=active'",
            )


def _purchase_by_buyer(
    buyers: Sheet, options: Sheet | None, buyer: Integers, option: Integers, has_options: Flags
) -> Integers:
    stated = _stated_purchases(buyers)
    if options:
        listed = _stated_purchases(options)[option]
        says = listed != BLANK
        first = np.full(buyers.row_count, BLANK)
        first[buyer[says][::-1]] = listed[says][::-1]
        stated = np.where(stated == BLANK, first, stated)
        for position in option[says & (stated[buyer] != listed)]:
            cause = "a link is bought in one size or in modules, and not in both ways"
            raise options.row(position).error(cause)
    default = np.where(has_options, _default_purchase(options or buyers), _default_purchase(buyers))
    return np.where(stated == BLANK, default, stated)


def _stated_purchases(sheet: Sheet) -> Integers:
    stated = sheet.numbered("purchase", PURCHASES)
    flags = {Purchase.ONE_SIZE: YES_OR_NO[False], Purchase.MODULES: YES_OR_NO[True]}
    return np.where(stated == BLANK, sheet.numbered("modular", flags), stated)


def _default_purchase(sheet: Sheet) -> Purchase:
    """What is called a module is bought as one."""
    headings = [key_of(sheet.heading(column)) for column in sheet.columns if column != "modular"]
    is_named = re.search(r"modules(\.\w+)*$", sheet.grid.label, re.IGNORECASE)
    is_modular = is_named or any(heading.startswith("module") for heading in headings)
    return Purchase.MODULES if is_modular else Purchase.ONE_SIZE
