"""SNDlib's models, from a code such as U-U-E-N-C-A-N-N or from a file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from cnd.errors import InputError
from cnd.problem.features import Survival
from cnd.problem.formats.sndlib.elements import parse_elements
from cnd.problem.formats.text import read_text
from cnd.problem.problem import LinkDirection, Purchase, Routing

# A code has one letter for each of these settings, in this order.
_SETTINGS = {
    "DEMAND_MODEL": {"D": "DIRECTED", "U": "UNDIRECTED"},
    "LINK_MODEL": {"D": "DIRECTED", "U": "UNDIRECTED", "B": "BIDIRECTED"},
    "LINK_CAPACITY_MODEL": {
        "E": "EXPLICIT_LINK_CAPACITIES",
        "M": "MODULAR_LINK_CAPACITIES",
        "S": "SINGLE_MODULAR_CAPACITIES",
        "L": "LINEAR_LINK_CAPACITIES",
    },
    "FIXED_CHARGE_MODEL": {"N": "NO", "Y": "YES"},
    "ROUTING_MODEL": {"C": "CONTINUOUS", "I": "INTEGER", "S": "SINGLE_PATH"},
    "ADMISSIBLE_PATH_MODEL": {"A": "ALL_PATHS", "E": "EXPLICIT_LIST"},
    "HOP_LIMIT_MODEL": {"N": "IGNORE_HOP_LIMITS", "Y": "INDIVIDUAL_HOP_LIMITS"},
    "SURVIVABILITY_MODEL": {
        "N": "NO_SURVIVABILITY",
        "P": "ONE_PLUS_ONE_PROTECTION",
        "S": "SHARED_PATH_PROTECTION",
        "U": "UNRESTRICTED_FLOW_RECONFIGURATION",
    },
}
_WITHOUT_LETTER = {"NODE_MODEL": "NO_NODE_HARDWARE", "OBJECTIVE_MODEL": "MINIMIZE_TOTAL_COST"}
_PLAIN_ENDING = "NCANN"  # Completes a code of which only the start is given.
_DIRECTIONS = {"D": LinkDirection.ONE_WAY, "U": LinkDirection.SHARED, "B": LinkDirection.DUPLEX}
_PURCHASES = {"E": Purchase.ONE_SIZE, "L": Purchase.ANY_AMOUNT}
_ROUTINGS: dict[str, Routing] = {"C": "split", "I": "integer", "S": "single"}
_PROTECTIONS = {"P": ["1+1 protection"], "S": ["shared path protection"]}
_MODEL_FILE = re.compile(
    r"^\s*LINK_CAPACITY_MODEL\s*=|<(\w+:)?linkCapacityModel\b|type:\s*model\b", re.MULTILINE
)


@dataclass(frozen=True)
class Model:
    direction: LinkDirection
    purchase: Purchase
    has_one_module: bool
    has_setup_costs: bool
    routing: Routing
    has_hop_limits: bool
    survive: Survival


def is_model(text: str) -> bool:
    return bool(_MODEL_FILE.search(text[:5000]))


def find_model(given: str | Path, encoding: str | None = None) -> Model:
    if Path(given).is_file():
        return parse_model(Path(given), read_text(Path(given), encoding))
    letters = str(given).upper().replace("-", "")
    letters += _PLAIN_ENDING[len(letters) - 3 :]
    if len(letters) != len(_SETTINGS) or not letters.isalpha():
        raise InputError(f"the model {given} is neither a file nor a code like U-U-E-N-C-A-N-N")
    for letter, (setting, choices) in zip(letters, _SETTINGS.items(), strict=True):
        if letter not in choices:
            raise InputError(
                f"the model {given} has {letter} where the {setting} is {' or '.join(choices)}"
            )
    return _model_of(letters, f"the model {given}")


def parse_model(path: Path, text: str) -> Model:
    settings = _xml_settings(path, text) if text.lstrip()[:1] == "<" else _settings(path, text)
    known: dict[str, Mapping[str, str]] = {
        **_SETTINGS,
        **{setting: {"": value} for setting, value in _WITHOUT_LETTER.items()},
    }
    letters: dict[str, str] = {}
    for line, setting, value in settings:
        if setting not in known or setting in letters:
            cause = "is given twice" if setting in letters else "is no setting of an SNDlib model"
            raise InputError.at(path, line, f"{setting} {cause}")
        letter_of = {word: letter for letter, word in known[setting].items()}
        if value not in letter_of:
            cause = f"cnd cannot model the {setting} {value}, only {', '.join(letter_of)}"
            raise InputError.at(path, line, cause)
        letters[setting] = letter_of[value]
    if missing := [setting for setting in _SETTINGS if setting not in letters]:
        raise InputError.at(path, None, f"the model lacks {', '.join(missing)}")
    return _model_of("".join(letters[setting] for setting in _SETTINGS), str(path))


def _settings(path: Path, text: str) -> list[tuple[int, str, str]]:
    settings = []
    for number, line in enumerate(text.split("\n"), start=1):
        content = line.partition("#")[0].strip()
        if content and content[0] != "?":
            setting, equals, value = content.upper().partition("=")
            if not equals:
                raise InputError.at(path, number, "an SNDlib model has lines of SETTING = VALUE")
            settings.append((number, setting.strip(), value.strip()))
    return settings


def _xml_settings(path: Path, text: str) -> list[tuple[int, str, str]]:
    return [
        (one.line, re.sub("([A-Z])", r"_\1", one.tag).upper(), one.text.strip().upper())
        for one in parse_elements(path, text).children
        if one.tag != "meta"
    ]


def _model_of(letters: str, source: str) -> Model:
    demands, links, capacities, setups, routing, paths, hops, survival = list(letters)
    asked = ["listed paths"] * (paths != "A") + _PROTECTIONS.get(survival, [])
    if asked:
        nearest = [*letters[:5], "A", hops, "U" if survival != "N" and routing == "C" else "N"]
        raise InputError(
            f"{source} asks for {' and '.join(asked)}, which cnd cannot model;"
            f" the nearest model that it can is {'-'.join(nearest)}"
        )
    if demands == "U" and links != "U":
        raise InputError(f"{source} has undirected demands, which need undirected links")
    return Model(
        _DIRECTIONS[links],
        _PURCHASES.get(capacities, Purchase.MODULES),
        has_one_module=capacities == "S",
        has_setup_costs=setups == "Y",
        routing=_ROUTINGS[routing],
        has_hop_limits=hops == "Y",
        survive="links" if survival == "U" else "nothing",
    )
