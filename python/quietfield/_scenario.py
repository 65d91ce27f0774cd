"""Hands a scenario to the library, from a file or a dict."""

import codecs
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from ._algorithms import Algorithm, OwnAlgorithms
from ._errors import InputError, InputTypeError
from ._handle import Handle
from ._options import Options
from ._settings import Settings, setting_texts
from ._text import FileName, c_path, c_texts

Scenario: TypeAlias = "FileName | Mapping[str, Any]"
Controllers: TypeAlias = Sequence[Algorithm | Mapping[str, Any] | str]


def open_scenario(scenario: Scenario, settings: Settings, added: Controllers, own: OwnAlgorithms) -> Handle:
    """Reads and checks a scenario. Its handle is good only while `own` is kept."""
    changes = c_texts(setting_texts(settings), "A setting")
    added = _listed(added)
    if isinstance(scenario, Mapping):
        tables, folder = dict(scenario), None
    elif not isinstance(scenario, (str, os.PathLike)):
        raise InputTypeError(f"scenario must be a file's name or a dict; got {type(scenario).__name__}.")
    elif added:
        tables, folder = _read(scenario), c_path(Path(scenario).parent, "scenario")
    else:
        return Handle("qf_scenario_load", c_path(scenario, "scenario"), changes, len(changes))

    return Handle("qf_scenario_create", scenario_options(tables, added, own), folder, changes, len(changes))


def scenario_options(tables: Mapping[str, Any], added: list[Any], own: OwnAlgorithms) -> Options:
    """A scenario's tables for the library, with further controllers, and callbacks in place of algorithms."""
    key = _spelling("controllers", tables)
    controllers = _listed(tables.get(key)) + added
    bridged = [own.table(item, f"controllers.{number}") for number, item in enumerate(controllers, 1)]
    return Options({**tables, key: bridged} if bridged else tables)


def _listed(controllers: Any) -> list[Any]:
    if controllers is None:
        return []
    return list(controllers) if isinstance(controllers, (list, tuple)) else [controllers]


def _spelling(key: str, tables: Mapping[str, Any]) -> str:
    """Keys may be in any letter case."""
    return next((written for written in tables if str(written).lower() == key), key)


def _read(file: FileName) -> dict[str, Any]:
    import tomllib  # Few jobs need it, and it is slow to import.

    name = c_path(file, "scenario")
    try:
        content = Path(file).read_bytes()
        is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        tables = tomllib.loads(content.decode("utf-16" if is_wide else "utf-8-sig"))
    except (OSError, ValueError) as cause:
        # Where the library refuses the file too, it says more of why.
        Handle("qf_scenario_load", name, None, 0).close()
        raise InputError(f"{file}: to take further controllers, it must be TOML 1.0 in UTF-8: {cause}") from None
    tables.setdefault(_spelling("title", tables), Path(file).stem)
    return tables
