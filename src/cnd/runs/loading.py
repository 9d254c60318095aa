"""Loading a method's module, and checking the parameters given for it."""

import importlib
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from cnd.engines.core.context import Parameters, SearchContext
from cnd.errors import InputError
from cnd.problem.instance import Instance

Solver = Callable[[Instance, Any, SearchContext], None]
Settings = TypeVar("Settings", bound=Parameters)


def load_method(source: Path, parameters: Mapping[str, object]) -> tuple[Solver, Parameters]:
    """The module's `solve` function, and its `Settings` (if it has any) filled in."""
    root = source.parent
    while (root / "__init__.py").is_file():
        root = root.parent
    if str(root) not in sys.path:
        sys.path.append(str(root))
    name = ".".join(source.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
    module = importlib.import_module(name)
    if Path(module.__file__ or "").resolve() != source.resolve():
        raise InputError.at(
            source, None, f"another module is already called {name}: rename the file"
        )
    if not hasattr(module, "solve"):
        raise InputError.at(
            source, None, "it defines no function solve(instance, settings, context)"
        )
    return module.solve, checked_settings(getattr(module, "Settings", Parameters), parameters)


def checked_settings(kind: type[Settings], parameters: Mapping[str, object]) -> Settings:
    try:
        return kind.model_validate(parameters)
    except ValidationError as error:
        fault = error.errors()[0]
        known = ", ".join(kind.model_fields) or "none"
        cause = (
            f"unknown; the method has: {known}"
            if fault["type"] == "extra_forbidden"
            else fault["msg"]
        )
        raise InputError(f"parameter {fault['loc'][0] if fault['loc'] else ''}: {cause}") from None
