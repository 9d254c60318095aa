"""SNDlib's XML syntax for a network."""

from pathlib import Path

from cnd.problem.formats.sndlib.elements import Element, parse_elements
from cnd.problem.formats.sndlib.network import UNLIMITED, Network

# A misspelt optional element would otherwise read as 0.
_CHILDREN = {
    "link": {"source", "target", "routingCost", "setupCost"}
    | {"preInstalledModule", "additionalModules"},
    "demand": {"source", "target", "routingUnit", "demandValue"}
    | {"maxPathLength", "admissiblePaths"},
    "additionalModules": {"addModule"},
    "links": {"link"},
    "demands": {"demand"},
}


def parse_xml(path: Path, text: str) -> Network:
    root, network = parse_elements(path, text), Network(path)
    if root.tag != "network":
        raise network.error(f"this is XML with the root <{root.tag}>, not an SNDlib network")
    _check_children(root, network)

    def word(parent: Element, *tags: str, default: str | None = None) -> str:
        found, network.line = parent.find_all(*tags), parent.line
        if len(found) == 1:
            return found[0].text.strip()
        if found or default is None:
            raise network.error(f"this <{parent.tag}> needs one <{tags[-1]}>, and has {len(found)}")
        return default

    def ends(parent: Element) -> list[str]:
        return [word(parent, "source"), word(parent, "target")]

    for nodes in root.find_all("networkStructure", "nodes"):
        network.may_be_geographic = nodes.attributes.get("coordinatesType") != "pixel"
        for node in nodes.find_all("node"):
            axes = [word(place, axis) for place in node.find_all("coordinates") for axis in "xy"]
            network.line = node.line
            network.add_node(node.attributes.get("id", ""), axes[:2])
    for link in root.find_all("networkStructure", "links", "link"):
        offered = link.find_all("additionalModules", "addModule")
        modules = [word(module, tag) for module in offered for tag in ("capacity", "cost")]
        numbers = [
            word(link, "preInstalledModule", "capacity", default="0"),
            word(link, "preInstalledModule", "cost", default="0"),
            word(link, "routingCost", default="0"),
            word(link, "setupCost", default="0"),
        ]
        network.add_link(link.attributes.get("id", ""), ends(link), numbers, modules)
    for demand in root.find_all("demands", "demand"):
        unit, value = word(demand, "routingUnit", default="1"), word(demand, "demandValue")
        hops = word(demand, "maxPathLength", default=UNLIMITED)
        network.add_demand(demand.attributes.get("id", ""), ends(demand), unit, value, hops)
    return network


def _check_children(parent: Element, network: Network) -> None:
    for child in parent.children:
        if parent.tag in _CHILDREN and child.tag not in _CHILDREN[parent.tag]:
            network.line = child.line
            raise network.error(f"an SNDlib <{parent.tag}> has no <{child.tag}>")
        _check_children(child, network)
