"""SNDlib's native syntax for a network: sections in brackets, with one entry on each line."""

import re
from pathlib import Path

from cnd.problem.formats.sndlib.network import Network

_SECTIONS = ("META", "NODES", "LINKS", "DEMANDS", "ADMISSIBLE_PATHS")
_NETWORK_FILE = re.compile(r"^[ \t]*(\?SNDlib native|NODES\s*\()", re.MULTILINE)
# An entry's shape has a w for each word, and its brackets.
_SHAPES = {
    "NODES": (r"w(\((ww)?\))?(\(\)){0,2}", "name ( x y )"),
    "LINKS": (
        r"w\(ww\)wwww\((ww)*\)",
        "name ( source target ) capacity cost routing_cost setup_cost ( capacity cost ... )",
    ),
    "DEMANDS": (r"w\(ww\)www", "name ( source target ) routing_unit value max_path_length"),
}


def is_native(text: str) -> bool:
    return bool(_NETWORK_FILE.search(text[:20_000]))


def parse_native(path: Path, text: str) -> Network:
    network, section, depth = Network(path), "", 0
    for number, line in enumerate(text.split("\n"), start=1):
        tokens = re.findall(r"[()]|[^\s()]+", line.partition("#")[0])
        if not tokens or (not section and tokens[0][0] == "?"):
            continue
        network.line = number
        if not section:
            if tokens[0] not in _SECTIONS or tokens[1:] not in (["("], ["(", ")"]):
                raise network.error(f"a section should start here: {', '.join(_SECTIONS)}")
            section = tokens[0]
        elif section in _SHAPES and tokens != [")"]:
            _add_entry(network, section, tokens)
        if section == "META":  # Its free text may hold any brackets.
            depth = tokens not in ([")"], ["META", "(", ")"])
        else:
            depth += tokens.count("(") - tokens.count(")")
        if depth <= 0:
            section, depth = "", 0
    if section:
        raise network.error(f"the file ends inside the section {section}")
    return network


def _add_entry(network: Network, section: str, tokens: list[str]) -> None:
    shape, form = _SHAPES[section]
    if not re.fullmatch(shape, "".join(token if token in "()" else "w" for token in tokens)):
        raise network.error(f"a line of {section} has the form: {form}")
    name, *words = (token for token in tokens if token not in "()")
    if section == "NODES":
        network.add_node(name, words)
    elif section == "LINKS":
        network.add_link(name, words[:2], words[2:6], words[6:])
    else:
        network.add_demand(name, words[:2], *words[2:])
