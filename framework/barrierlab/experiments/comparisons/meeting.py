"""Where two rows meet: the same channel, and the same value of a scanned key."""

import json
from collections.abc import Sequence
from typing import Any

from barrierlab.reporting.labels import Parameters


def place_keys(rows: Sequence[Parameters], axis: str | None) -> list[str]:
    """The keys that two rows must share to be compared. All others say what is compared.

    Args:
        rows: Parameters, in which a key that follows the axis shows its link.
        axis: The scanned key. Where nothing else varies, its values are what is compared.
    """
    noise = [key for row in rows for key in row if key.partition(".")[0] == "channel"]
    keys = list(dict.fromkeys([*noise, *filter(None, [axis])]))
    return keys if len({rest_of(row, keys) for row in rows}) > 1 else list(dict.fromkeys(noise))


def place_of(row: Parameters, keys: Sequence[str]) -> tuple[Any, ...]:
    """Equal for rows that meet, also where a number was computed in another way."""
    return tuple(_comparable(row.get(key)) for key in keys)


def rest_of(row: Parameters, keys: Sequence[str]) -> str:
    """Equal for the rows of one decoder and code, wherever they are."""
    return json.dumps({key: value for key, value in row.items() if key not in keys}, sort_keys=True)


def _comparable(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return tuple(map(_comparable, value))
    if isinstance(value, float):
        return float(f"{value:.12g}")
    return value if isinstance(value, int | str | None) else repr(value)
