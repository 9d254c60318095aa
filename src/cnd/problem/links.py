"""A problem's links and sites with what they can buy, and the checks on them."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cnd.errors import InputError
from cnd.problem.arrays import Flags, Floats, Integers
from cnd.problem.instance import checked_numbers, checked_positions


class LinkDirection(IntEnum):
    ONE_WAY = 0
    SHARED = 1  # Both directions together have the capacity.
    DUPLEX = 2  # Each direction has the whole capacity, which is paid once.


class Purchase(IntEnum):
    ONE_SIZE = 0  # At most one of the link's options.
    MODULES = 1  # Any whole number of each.
    ANY_AMOUNT = 2  # Any number of each, whole or not.


@dataclass(frozen=True, eq=False)
class Links:
    tail: Integers
    head: Integers
    unit_cost: Floats  # One value a link, or one row of them for each commodity.
    direction: Integers
    purchase: Integers
    existing_capacity: Floats  # May be infinite.
    sunk_cost: Floats  # Paid whatever the plan.
    setup_cost: Floats  # Paid once if anything is bought.
    must_build: Flags  # At least one of its options is bought, and its set-up is paid.

    @classmethod
    def of(cls, tail: ArrayLike, head: ArrayLike, **columns: ArrayLike) -> "Links":
        """A column may be one value for all links. One that is left out is 0."""
        names = [one.name for one in fields(cls)[2:]]
        return cls(np.asarray(tail), np.asarray(head), **_filled(names, np.shape(tail), columns))


@dataclass(frozen=True, eq=False)
class Options:
    """What can be bought, in the order of the links. A link numbers its own options from 0."""

    link: Integers
    capacity: Floats  # May be infinite.
    cost: Floats


@dataclass(frozen=True, eq=False)
class Sites:
    """Nodes that charge for, or limit, all that leaves them by links. They buy as links do.

    A node is listed once at most. `options.link` counts positions in this table.
    """

    node: Integers
    options: Options
    unit_cost: Floats  # For each unit that leaves.
    purchase: Integers
    existing_capacity: Floats  # May be infinite.
    sunk_cost: Floats
    setup_cost: Floats
    must_build: Flags

    @classmethod
    def of(cls, node: ArrayLike, options: Options | None = None, **columns: ArrayLike) -> "Sites":
        """A column may be one value for all sites. One that is left out is 0."""
        options = options or Options(np.zeros(0, np.int64), np.zeros(0), np.zeros(0))
        names = [one.name for one in fields(cls)[2:]]
        return cls(np.asarray(node), options, **_filled(names, np.shape(node), columns))

    def __len__(self) -> int:
        return len(self.node)

    @property
    def first_option(self) -> Integers:
        """Site s has the options from `first_option[s]` up to `first_option[s + 1]`."""
        return np.searchsorted(self.options.link, np.arange(len(self) + 1))


def _filled(names: list[str], shape: tuple[int, ...], given: dict[str, Any]) -> dict[str, Any]:
    columns = dict.fromkeys(names, 0) | given
    return {
        name: np.full(shape, one) if np.ndim(one) == 0 else one for name, one in columns.items()
    }


def checked_links(links: Links, nodes: int, commodities: int) -> Links:
    count = len(links.tail)
    shape = [(count,)]
    return Links(
        checked_positions("tail", links.tail, count, nodes, "nodes"),
        checked_positions("head", links.head, count, nodes, "nodes"),
        checked_numbers("unit_cost", links.unit_cost, [*shape, (commodities, count)]),
        checked_positions("direction", links.direction, count, len(LinkDirection), "kinds"),
        checked_positions("purchase", links.purchase, count, len(Purchase), "kinds"),
        checked_numbers("existing_capacity", links.existing_capacity, shape, np.inf),
        checked_numbers("sunk_cost", links.sunk_cost, shape),
        checked_numbers("setup_cost", links.setup_cost, shape),
        checked_positions("must_build", links.must_build, count, 2, "flags") == 1,
    )


def checked_sites(sites: Sites, nodes: int, title: Callable[[int], str]) -> Sites | None:
    """`title` names the site at a node."""
    count = len(sites)
    node = checked_positions("the sites' node", sites.node, count, nodes, "nodes")
    if len(np.unique(node)) < count:
        raise InputError("a node may be listed as a site only once")
    columns = {one.name: getattr(sites, one.name) for one in fields(sites)[2:]}
    links = checked_links(Links.of(node, node, **columns), nodes, 0)
    options = checked_options(sites.options, count)
    check_purchases(links, options, lambda at: title(node[at]))
    checked = {name: getattr(links, name) for name in columns}
    return replace(sites, node=node, options=options, **checked) if count else None


def check_purchases(buyers: Links, options: Options, title: Callable[[int], str]) -> None:
    has_options = np.bincount(options.link, minlength=len(buyers.tail)) > 0
    is_divisible = buyers.purchase == Purchase.ANY_AMOUNT
    for buyer in np.flatnonzero(buyers.must_build & ~has_options).tolist():
        raise InputError(f"{title(buyer)} must be built, but has nothing to buy")
    for buyer in np.flatnonzero(buyers.must_build & is_divisible).tolist():
        raise InputError(f"{title(buyer)} must be built, but has no least amount")
    for buyer in options.link[is_divisible[options.link] & np.isinf(options.capacity)].tolist():
        raise InputError(f"{title(buyer)} sells any amount of an unlimited capacity")


def checked_options(options: Options, links: int) -> Options:
    count = len(options.link)
    link = checked_positions("the options' link", options.link, count, links, "links")
    if (np.diff(link) < 0).any():
        raise InputError("options must be in the order of their links")
    return Options(
        link,
        checked_numbers("the options' capacity", options.capacity, [(count,)], np.inf),
        checked_numbers("the options' cost", options.cost, [(count,)]),
    )
