"""Python's values as a file would spell them."""

import csv
import datetime
import io
import numbers
import os
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._library import InputError

# Astropy's names of the units that a file has too, in the order in which a product lists them.
_UNITS = ["kW", "W", "N", "mN", "kg", "km", "m", "AU", "deg", "rad", "yr", "d", "h", "min", "s"]
# The heading of a column ends in one of these.
_COLUMN_UNITS = {"km": "km", "kg/m3": "kg_m3", "kW": "kW", "mN": "mN", "mg/s": "mg_s", "s": "s"}


def _is_a(value: object, module: str, name: str) -> bool:
    """Needs no import: whoever has such a value has imported its module."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def is_quantity(value: object) -> bool:
    """Whether it is an Astropy quantity."""
    return _is_a(value, "astropy.units", "Quantity")


def is_sequence(value: Any) -> bool:
    """Whether it stands for a list."""
    return isinstance(value, (list, tuple, range)) or getattr(value, "ndim", 0) > 0


def without_unit(quantity: Any) -> Any:
    """The numbers of a quantity in a problem file, whose only unit is the radian."""
    for unit in ("", "rad"):
        if quantity.unit.is_equivalent(unit):
            return quantity.to_value(unit)
    raise InputError(
        f"a problem has no units, so give a plain number in your own, as .to_value('{quantity.unit}') does"
    )


def _with_unit(quantity: Any) -> str:
    if quantity.unit.scale != 1 or any(base.name not in _UNITS for base in quantity.unit.bases):
        quantity = quantity.decompose()
    powers = {base.name: power for base, power in zip(quantity.unit.bases, quantity.unit.powers)}
    if any(name not in _UNITS for name in powers):
        raise InputError(f"no key takes the unit '{quantity.unit}'")
    factors = [n if powers[n] == 1 else f"{n}^{powers[n]}" for n in _UNITS if n in powers]
    return " ".join([repr(float(quantity.value * quantity.unit.scale)), *factors])


def is_duration(value: Any) -> bool:
    """Whether it is a span of time other than a quantity, or an array of them."""
    return (
        isinstance(value, datetime.timedelta)
        or getattr(getattr(value, "dtype", None), "kind", "") == "m"
        or _is_a(value, "astropy.time", "TimeDelta")
    )


def in_seconds(value: Any) -> Any:
    """The numbers of a quantity or a duration."""
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    try:
        return value.to_value("s") if hasattr(value, "to_value") else value / np.timedelta64(1, "s")
    except (TypeError, ValueError):
        raise InputError(f"{value} is not a time of a fixed length") from None


def _date(value: Any) -> str | None:
    if isinstance(value, datetime.datetime) and value.utcoffset() is not None:
        value = value.astimezone(datetime.timezone.utc).replace(tzinfo=None)
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, unit="us"))
    if _is_a(value, "astropy.time", "Time"):
        return str(type(value)(value.utc, precision=6).isot)
    return None


def spell(value: Any, has_units: bool) -> str:
    """A single value. Only a transfer has units."""
    if isinstance(value, str):
        return value
    if isinstance(value, (bool, np.bool_)):
        return "true" if value else "false"
    if is_duration(value):
        if not has_units:
            raise InputError("a problem has no units, so give a plain number in your own")
        return f"{float(in_seconds(value))!r} s"
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real) or _is_a(value, "decimal", "Decimal"):
        return repr(float(value))
    if is_quantity(value):
        return _with_unit(value) if has_units else repr(float(without_unit(value)))
    if type(value) is np.ndarray:
        return spell(value[()], has_units)
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    date = _date(value)
    if date is None:
        raise InputError(f"a value cannot be of the type {type(value).__name__}")
    return date


def _named_columns(value: Any) -> dict[str, Any] | None:
    if _is_a(value, "pandas", "Series"):
        return {"argument": value.index, "value": value}
    if isinstance(value, Mapping):
        is_table = value and "file" not in value and all(map(is_sequence, value.values()))
        return {str(name): column for name, column in value.items()} if is_table else None
    names = getattr(getattr(value, "dtype", None), "names", None) or getattr(value, "columns", None)
    return None if names is None else {str(name): value[name] for name in names}


def _numbers(values: Any) -> Any:
    if getattr(values, "unit", None) is not None:
        values = without_unit(getattr(values, "quantity", values))
    try:
        if np.asarray(values).dtype.kind in "iufbO":
            return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    except (TypeError, ValueError):
        pass
    raise InputError("a table must hold real numbers, in rows of one length")


def _headed(name: str, column: Any, has_units: bool) -> tuple[str, Any]:
    if has_units and getattr(column, "unit", None) is not None:
        quantity = getattr(column, "quantity", column)
        for unit, ending in _COLUMN_UNITS.items():
            if quantity.unit.is_equivalent(unit):
                return f"{name}_{ending}", quantity.to_value(unit)
    return name, _numbers(column)


def _side_by_side(columns: list[Any]) -> Any:
    if not columns or any(column.ndim != 1 or len(column) != len(columns[0]) for column in columns):
        shapes = ", ".join(str(column.shape) for column in columns)
        raise InputError(f"the columns of a table need one length, but have the shapes {shapes}")
    return np.column_stack(columns)


def _is_pair_of_arrays(value: Any) -> bool:
    """As [x, y], where they cannot be two rows."""
    is_pair = isinstance(value, list) and len(value) == 2
    return is_pair and all(getattr(part, "ndim", 0) == 1 and len(part) > 2 for part in value)


def table_text(value: Any, has_units: bool) -> str | None:
    """The CSV file that arrays stand for, or None if the value is not a table."""
    named = _named_columns(value)
    head: list[Any] = []
    if named is not None:
        pairs = [_headed(name, column, has_units) for name, column in named.items()]
        head, rows = [name for name, _ in pairs], _side_by_side([column for _, column in pairs])
    elif not is_sequence(value):
        return None
    elif has_units:
        raise InputError("this table needs named columns, as in a dictionary of arrays")
    elif isinstance(value, tuple) or _is_pair_of_arrays(value):
        parts = [_numbers(part) for part in value]
        if len(parts) == 3 and parts[2].ndim == 2:
            x, y, values = parts
            if x.ndim != 1 or y.ndim != 1 or values.shape != (x.size, y.size):
                raise InputError(f"the matrix needs the shape {x.size, y.size}, not {values.shape}")
            head, rows = ["x/y", *y.tolist()], np.column_stack([x, values])
        else:
            rows = _side_by_side(parts)
    else:
        rows = _numbers(value)
        if rows.ndim != 2:
            raise InputError("a table needs rows of an argument and a value, or a tuple (x, y)")
    if not np.isfinite(rows).all():
        row, column = np.argwhere(~np.isfinite(rows))[0]
        raise InputError(f"the table holds {rows[row, column]} in the row of index {row}")
    text = io.StringIO()
    # A heading that is a number, as a DataFrame has by default, would be read as a first row.
    is_titled = named is None or not all(name.isdigit() for name in head)
    csv.writer(text, lineterminator="\n").writerows(
        ([head] if head and is_titled else []) + rows.tolist()
    )
    return text.getvalue()
