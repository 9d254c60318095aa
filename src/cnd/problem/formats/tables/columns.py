"""The tables, their columns, and what people call them. Commas part the headings in a text."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Column:
    name: str
    kind: str = "text"  # Or `money`, `amount`, `time`, `length`, `number` or `coordinate`.
    same: str = ""  # Headings as good as its name.
    also: str = ""  # Headings that count where no better one is present.


@dataclass(frozen=True, eq=False)
class Layout:
    columns: tuple[Column, ...]
    needs: tuple[str, ...]  # Each is a column, or several with `|` between, of which one will do.
    keys: tuple[str, ...]  # The columns that say what a row is about.


TABLES = {
    "arcs": "arc, links, link, edges, lanes, connections, legs, network, candidate links",
    "commodities": "commodity, demands, demand, traffic, orders, shipments, od, od matrix,"
    " od pairs, demand matrix, traffic matrix, matrix, products, supply and demand",
    "nodes": "node, sites, locations, towns, cities, places, terminals, hubs, vertices",
    "sites": "site, facilities, depots, warehouses, plants, factories, dcs, distribution centers,"
    " distribution centres, hubs, terminals",
    "products": "product, items, skus, goods, materials",
    "options": "option, link options, arc options, capacity options, sizes, modules, upgrades",
    "supplies": "supply, sources, production, suppliers",
    "rules": "",
    "scenarios": "scenario, periods, period, scenario weights, probabilities",
}
# Names that count only where nothing else gives the table.
LAST_RESORTS = {
    "arcs": "costs, unit costs, cost matrix, transport costs, transportation costs, shipping costs,"
    " freight rates, rates, routes",
    "commodities": "customers, markets, stores, shops",
}

# Words that add nothing to a heading, as in `Annual fixed cost` or `is_two_way`.
QUALIFIERS = (
    "is, link, arc, edge, lane, route, transport, transportation, shipping, freight, opening, max,"
    " maximum, flag, annual, yearly, monthly, weekly, daily"
)

_ENDS = "{0}, {0} node, node {0}, {0} id, {0} node id, {0} name, {0} city, {0} site, {0} location"


def _ends(words: str, more: str) -> str:
    return ", ".join([*(_ENDS.format(word) for word in words.split()), more])


_FROM = _ends(
    "from source origin start tail",
    "src, orig, o, u, i, a, node a, site a, a end, end a, node 1, end 1, init node, ship from,"
    " a node, von, quelle, de, desde, origen, origine",
)
_TO = _ends(
    "to target destination end head dest",
    "dst, sink, d, v, j, b, z, node b, b node, node z, site b, b end, z end, end b, node 2, end 2,"
    " term node, ship to, nach, ziel, vers, hasta, destino",
)
_LINK = "link, edge, lane, link id, arc id, edge id, lane id, link name, arc name, lane name"
_PRODUCT = "product, item, sku, good, goods, material, commodity name, product name, produkt"
_PLACE = "site, location, city, town, place, facility, terminal, hub, node name, site name, ort"
_SITE = "facility, depot, warehouse, plant, factory, dc, location"
_QUANTITY = "amount, qty, flow, traffic, value, units, tons, tonnes, pallets, menge"
_CAPACITY = (
    "cap, max capacity, maximum capacity, capacity max, capacity limit, max flow, maximum flow,"
    " max load, max volume, max, limit, upper bound, ub, bandwidth, throughput, size,"
    " link capacity, arc capacity, lane capacity, new capacity, capacity new, added capacity,"
    " additional capacity, extra capacity, expansion capacity, module capacity, module size,"
    " kapazität, capacité, capacidad"
)
_FIXED_COST = (
    "fixed, fix cost, cost fixed, fixed costs, fixed charge, build cost, building cost, capex,"
    " construction cost, opening cost, open cost, installation cost, install cost, investment,"
    " investment cost, activation cost, expansion cost, upgrade cost, module cost, fixkosten,"
    " coût fixe, costo fijo, coste fijo"
)
_UNIT_COST = (
    "cost per unit, per unit, per unit cost, unit costs, unit price, variable, var cost,"
    " variable costs, cost variable, routing cost, transport cost, transportation cost,"
    " shipping cost, freight cost, freight rate, marginal cost, stückkosten, variable kosten,"
    " coût unitaire, costo unitario"
)
_PURCHASE = (
    Column("purchase", also="buy, purchase type, capacity type, capacity model"),
    Column("modular", also="repeatable, multiple, modules"),
)
_LINK_BY_ENDS = Column("from", also=_FROM), Column("to", also=_TO)
# They switch a row on or off, and say in which units it is.
_ROW_MARKS = (
    Column(
        "active",
        also="enabled, in service, in use, in operation, operational, operating, available, usable,"
        " include, included, use, open, online, aktiv, actif, activo",
    ),
    Column(
        "closed",
        also="inactive, disabled, out of service, unavailable, blocked, exclude, excluded, deleted,"
        " removed, cancelled, canceled, retired, decommissioned, offline, gesperrt",
    ),
    Column("status", also="state, order status, site status, service status, operational status"),
    Column("unit", also="uom, unit of measure, einheit"),
    Column("currency", also="währung"),
)
_TERMS = (
    Column(
        "shortage_price",
        "money",
        also="shortage cost, shortage penalty, penalty, penalty cost, unserved cost,"
        " unserved price, unserved penalty, unmet cost, unmet penalty, unmet demand cost,"
        " unmet demand penalty, lost sales cost, shortfall cost, shortfall penalty",
    ),
    Column("routing_unit", "amount", also="lot size, batch size"),
    Column("routing"),
    Column("survive"),
    Column(
        "unit_size",
        "number",
        also="size per unit, unit volume, volume per unit, capacity per unit, capacity use,"
        " capacity usage, capacity consumption, space per unit",
    ),
    Column("size", "number"),  # It is the unit size beside a quantity.
    Column("scenario", also="scenario id, scenario name, szenario, escenario"),
    Column("period", also="period id, period name, time period, periode, période, periodo"),
    Column("scenario_weight", "number", also="probability, period weight, scenario probability"),
    Column("max_hops", "number", also="maximum hops, hop limit, hops limit, max legs, max links"),
    Column(
        "max_time",
        "time",
        also="maximum time, time limit, max transit time, maximum transit time, max travel time,"
        " max lead time, max delivery time, max delay, max latency, transit time limit,"
        " max days, max hours, max minutes, max transit days, max transit hours",
    ),
)
# What links and sites have in common, besides a capacity and its costs.
_STOCK = (
    Column(
        "existing",
        also="exists, pre existing, built, already built, already open, installed, in place",
    ),
    Column(
        "existing_capacity",
        "amount",
        also="capacity existing, installed capacity, pre installed capacity, current capacity,"
        " initial capacity, existing cap",
    ),
    Column("sunk_cost", "money", also="existing cost, pre installed cost"),
    Column("setup_cost", "money"),
    Column("must_build", also="must be built, must open, mandatory, required, forced, committed"),
    *_PURCHASE,
)

ARCS = Layout(
    (
        replace(_ROW_MARKS[0], also=f"{_ROW_MARKS[0].also}, allowed, permitted"),
        replace(_ROW_MARKS[1], also=f"{_ROW_MARKS[1].also}, forbidden, prohibited, banned"),
        *_ROW_MARKS[2:],
        Column("length", "length", "distance", "dist, km, miles, kilometres, entfernung, länge"),
        Column("id"),
        Column("name", same="arc", also=_LINK),
        Column("from", same="tail, source, origin", also=_FROM),
        Column("to", same="head, target, destination", also=_TO),
        Column("unit_cost", "money", "variable cost, flow cost", _UNIT_COST),
        Column("capacity", "amount", also=_CAPACITY),
        Column("fixed_cost", "money", "design cost", _FIXED_COST),
        Column("cost", "money", also="costs, price, rate, tariff, kosten, coût, costo"),
        Column("direction", also="directions, directionality, dir"),
        Column(
            "two_way",
            also="2 way, bidirectional, bidir, bidirected,"
            " undirected, both ways, both directions, reversible",
        ),
        Column("one_way", also="directed, unidirectional"),
        Column("duplex", also="full duplex"),
        *_STOCK,
        Column("pays_larger", also="pay larger, larger direction, pays larger direction"),
        Column(
            "time",
            "time",
            also="transit time, travel time, lead time, delay, latency, duration, driving time,"
            " free flow time, transit days, transit hours, days, hours, minutes,"
            " fahrzeit, laufzeit",
        ),
        Column("risk_group", also="srlg, srg, shared risk group, shared risk link group"),
        Column("type", also="kind"),  # Its cells show which column it is.
        Column("weight", "money"),
    ),
    needs=("from", "to"),
    keys=("from", "to"),
)
OPTIONS = Layout(
    (
        *_ROW_MARKS,
        Column("link", same="arc", also=_LINK),
        Column("site", same="node", also=f"{_SITE}, node id, site id, node name, site name"),
        *_LINK_BY_ENDS,
        Column("name", same="option", also="option name, module, label, technology"),
        Column("capacity", "amount", also=_CAPACITY),
        Column("cost", "money", "fixed cost", f"price, option cost, {_FIXED_COST}"),
        replace(_PURCHASE[0], also=f"{_PURCHASE[0].also}, type, kind"),
        _PURCHASE[1],
    ),
    needs=("link|from|site", "link|to|site", "capacity", "cost"),
    keys=("link", "site", "from", "to"),
)
TRIPS = Layout(
    (
        *_ROW_MARKS,
        Column("id", also="commodity id, demand id, order id, shipment id"),
        Column("name", same="commodity", also=_PRODUCT),
        Column("origin", same="from, source", also=_FROM),
        Column("destination", same="to, target", also=_TO),
        Column(
            "demand",
            "amount",
            "volume, quantity",
            f"{_QUANTITY}, demands, demand value, weight, load, bandwidth, trips, bedarf,"
            " demande, demanda",
        ),
        *_TERMS,
    ),
    needs=("origin", "destination", "demand|size"),
    keys=("origin", "destination"),
)
_SITE_COSTS = (
    Column("fixed_cost", "money", also=_FIXED_COST),
    Column(
        "unit_cost",
        "money",
        "variable cost",
        "cost per unit, per unit cost, unit costs, var cost, variable costs, handling cost,"
        " unit handling cost, throughput cost, production cost, unit production cost,"
        " processing cost, stückkosten, variable kosten",
    ),
)
_SUPPLY = Column(
    "supply",
    "amount",
    also="net supply, production, production capacity, supply capacity, available, stock, capacity",
)
_BALANCE = (
    Column("demand", "amount", also="net demand, need, required, requirement, consumption"),
    Column("quantity", "amount", also=f"{_QUANTITY}, volume, balance, net, supply demand"),
    Column("role", also="type, kind"),
)
BALANCES = Layout(
    (
        *_ROW_MARKS,
        Column("name", same="commodity", also=f"{_PRODUCT}, commodity id, product id"),
        Column("node", also=f"{_PLACE}, node id, plant, customer, customer id, market, warehouse"),
        _SUPPLY,
        *_BALANCE,
        *_SITE_COSTS,
        *_TERMS,
    ),
    needs=("node", "supply|demand|quantity"),
    keys=("node",),
)
# Where no other column gives the node, a name or an id does.
ONE_PRODUCT = replace(
    BALANCES,
    columns=(
        *_ROW_MARKS,
        Column("node", also="name, id, code"),
        _SUPPLY,
        *_BALANCE,
        *_SITE_COSTS,
        *_TERMS,
    ),
    needs=("node", "supply|demand"),
)
NODES = Layout(
    (
        *_ROW_MARKS,
        Column("id", also="node id, site id, location id, code, node code, site code"),
        Column("name", same="node", also=f"{_PLACE}, label"),
        Column("x", "coordinate", also="x coord, x coordinate, coord x, pos x, easting"),
        Column("y", "coordinate", also="y coord, y coordinate, coord y, pos y, northing"),
        Column("longitude", "coordinate", "lon", "long, lng, längengrad"),
        Column("latitude", "coordinate", "lat", "breitengrad"),
        Column(
            "capacity",
            "amount",
            also="cap, max capacity, maximum capacity, capacity max, capacity limit, throughput,"
            " max throughput, throughput capacity, handling capacity, site capacity, node capacity,"
            " new capacity, added capacity, additional capacity, module capacity, kapazität,"
            " capacité, capacidad",
        ),
        *_SITE_COSTS,
        *(replace(one, also=one.also.replace(" required,", "")) for one in _STOCK),
        _TERMS[0],
        Column("transit", also="allow transit, transit allowed, pass through, through traffic"),
    ),
    needs=("name|id",),
    keys=("name", "id"),
)
# Without a table of commodities, the nodes may give the supplies and demands of a single one.
NODES_WITH_BALANCES = replace(
    NODES,
    columns=(
        *NODES.columns,
        replace(_SUPPLY, also=_SUPPLY.also.removesuffix(", capacity")),
        *_BALANCE,
        *(one for one in _TERMS[1:] if one.name != "size"),
    ),
    needs=NODES.needs + BALANCES.needs[1:],
)
# Some of the nodes, in a table of their own.
SITES = replace(
    NODES,
    columns=tuple(
        replace(one, also=f"{one.also}, {_SITE}, facility id, depot id, warehouse id, plant id")
        if one.name == "name"
        else one
        for one in NODES.columns
        if one.kind != "coordinate" and one is not _TERMS[0]
    ),
)
PRODUCTS = Layout(
    (
        Column("id", also="product id, commodity id, item id, code"),
        Column("name", same="commodity", also=_PRODUCT),
        *(one for one in _TERMS if one.kind != "text" and one.name != "scenario_weight"),
    ),
    needs=("name|id",),
    keys=("name", "id"),
)
RULES = Layout(
    (
        *_ROW_MARKS,
        Column("commodity", also=_PRODUCT),
        Column("arc", also=_LINK),
        *_LINK_BY_ENDS,
        Column("unit_cost", "money", also=f"cost, variable cost, flow cost, {_UNIT_COST}"),
        Column(
            "limit", "amount", "bound", f"capacity, flow limit, {_CAPACITY}, max quantity, max qty"
        ),
        Column("allowed", also="permitted"),
        Column("forbidden", also="banned, prohibited, blocked"),
    ),
    needs=("commodity", "arc|from", "arc|to"),
    keys=("commodity", "arc", "from", "to"),
)
SCENARIOS = Layout(
    (
        Column("name", same="scenario, period", also="id, scenario id, period id, scenario name"),
        Column("weight", "number", "probability", "prob, p, share, factor, duration, count"),
    ),
    needs=("name",),
    keys=("name",),
)
LAYOUTS = {
    "arcs": (ARCS,),
    "commodities": (TRIPS, BALANCES, ONE_PRODUCT),
    "nodes": (NODES,),
    "sites": (SITES,),
    "products": (PRODUCTS,),
    "options": (OPTIONS,),
    "supplies": (BALANCES, ONE_PRODUCT),
    "rules": (RULES,),
    "scenarios": (SCENARIOS,),
}
