"""The user's copy of SNDlib."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from cnd.errors import InputError
from cnd.problem.formats.sndlib.files import network_in
from cnd.study.published_costs import find_published, shipped_costs
from cnd.study.unpacking import is_archive, unpacked

PREFIX = "sndlib:"
PUBLISHED_SET, OTHER_SET = "MIPLIB", "SNDlib"
SURVIVABLE_SET, HOP_LIMITED_SET = "survivable", "hop-limited"
SETS = (PUBLISHED_SET, OTHER_SET, SURVIVABLE_SET, HOP_LIMITED_SET)

_MODELS = "*/models/?-?-?-?-?-A-[NY]-[NU].*"  # Those that cnd can solve.
_MEMBER = re.compile(r"(?:.*/)?((\w[\w.-]*)/(?:\2|models/[A-Z-]+)\.(?:txt|xml))")


def name_of(network: str, code: str) -> str:
    return f"{PREFIX}{network}/{code}"


def set_of(name: str) -> str:
    if name.endswith("-U"):
        return SURVIVABLE_SET
    if name.endswith("-Y-N"):
        return HOP_LIMITED_SET
    return PUBLISHED_SET if find_published(shipped_costs(), name) else OTHER_SET


def is_asked_for(group: str, pattern: str) -> bool:
    """A pattern that ends in * takes no model with failures or hop limits.

    Such models are far harder, and an experiment from before they were read keeps its problems.
    """
    return group not in (SURVIVABLE_SET, HOP_LIMITED_SET) or not pattern.endswith("*")


def find_models(places: Sequence[str]) -> list[tuple[Path, Path]]:
    """Each network and model of the first place that has any."""
    for place in (Path(place).expanduser() for place in places):
        for folder in _candidates(place):
            pairs = ((network_in(one.parents[1]), one) for one in sorted(folder.glob(_MODELS)))
            if found := [(network, model) for network, model in pairs if network]:
                return found
    raise InputError(
        f"SNDlib's files are not in {' or '.join(places)}. Get them from sndlib.put.poznan.pl, and"
        " give --config sndlib=PATH: a folder or an archive that holds NAME/NAME.txt and"
        " NAME/models/CODE.txt for each network"
    )


def _candidates(place: Path) -> Iterator[Path]:
    inside = sorted(place.glob("*"))
    yield from (folder for folder in (place, *inside) if folder.is_dir())
    for archive in filter(is_archive, (place, *inside)):
        yield unpacked(archive, Path("results", "sndlib-files"), _network_or_model)


def _network_or_model(member: str) -> str | None:
    return wanted[1] if (wanted := _MEMBER.fullmatch(member)) else None
