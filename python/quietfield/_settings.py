"""Writes changes to a scenario as the command's --set takes them."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from ._arrays import Lent, copy_of
from ._errors import InputTypeError
from ._options import plain

Settings: TypeAlias = Mapping[str, Any] | Sequence[str] | None


def setting_texts(settings: Settings) -> list[str]:
    """Each setting as KEY=VALUE. None as a value removes its key."""
    if settings is None:
        return []
    if isinstance(settings, str):
        return [settings]
    if isinstance(settings, Mapping):
        return [f"{key}={'' if value is None else _toml(value, key)}" for key, value in plain(settings, "").items()]
    if isinstance(settings, Sequence) and all(isinstance(setting, str) for setting in settings):
        return list(settings)
    raise InputTypeError('settings must be a dict, such as {"broadband.taps": 128}, or a list of "KEY=VALUE".')


def _toml(value: Any, key: str) -> str:
    if isinstance(value, Lent):
        value = copy_of(value).tolist()
    if isinstance(value, dict):
        pairs = (f"{_toml(name, key)} = {_toml(item, key)}" for name, item in value.items() if item is not None)
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(_toml(item, key) for item in value) + "]"
    if isinstance(value, (str, bool)):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, (int, float)):
        return repr(value)
    raise InputTypeError(f"The setting {key} cannot hold {value!r}.")
