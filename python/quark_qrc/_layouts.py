"""Arrays of numbers, and the layouts in which scikit-learn, aeon and sktime hold sequences."""

from dataclasses import dataclass

import numpy as np

from ._call import warn
from ._frames import Data, as_frame, given_names, is_pandas
from .errors import InputError
from .results import Array


def numbers(data: Data, what: str = "the data") -> Array:
    """Contiguous doubles, with NaN for what is missing or masked."""
    try:
        if is_pandas(data, "Series", "DataFrame"):
            if np.asarray(data[:0]).dtype.kind != "c":
                data = data.to_numpy(dtype=np.float64, na_value=np.nan)
        elif isinstance(data, np.ma.MaskedArray):
            data = np.ma.filled(data.astype(np.float64), np.nan)
        if np.iscomplexobj(data):
            raise TypeError("it is complex")
        if np.asarray(data).dtype.kind in "Mm":
            raise TypeError("it holds times")
        values = np.ascontiguousarray(data, dtype=np.float64)
    except (TypeError, ValueError) as cause:
        raise InputError(f"{what} must hold real numbers, in rows of one length: {cause}") from None
    if np.isinf(values).any():
        place = tuple(np.argwhere(np.isinf(values))[0].tolist())
        raise InputError(f"{what} is infinite at {place}; give NaN for a value that is missing")
    return values


@dataclass
class Sequences:
    """End to end, as (rows, inputs)."""

    values: Array
    lengths: list[int]
    names: list[str] | None = None
    # What reads other data as this was read, even where that data's shape does not show it.
    layout: str | None = None


def _is_sequence(item: object) -> bool:
    return hasattr(item, "__len__") and not isinstance(item, str | bytes | dict)


def _shape(item: Data) -> tuple[int, ...]:
    if hasattr(item, "shape"):
        return tuple(item.shape)
    return (len(item), len(item[0])) if len(item) and _is_sequence(item[0]) else (len(item),)


def _joined(items: list[Array], names: list[str] | None, layout: str | None) -> Sequences:
    items = [item[:, np.newaxis] if item.ndim == 1 else item for item in items]
    if len({item.shape[1:] for item in items}) != 1 or items[0].ndim > 2:
        raise InputError("the samples must all be (rows,), or all (rows, inputs) of one width")
    return Sequences(np.concatenate(items), [len(item) for item in items], names, layout)


def _nested(frame: Data, layout: str | None) -> Sequences:
    """A row for each sequence, with a whole input in each cell. Shorter ones end in NaN."""
    items = []
    for at, cells in enumerate(frame.to_numpy() if is_pandas(frame, "DataFrame") else frame.rows()):
        inputs = [numbers(cell, f"sample {at}") for cell in cells]
        if any(each.ndim != 1 for each in inputs) or not all(map(_is_sequence, cells)):
            raise InputError(f"each cell of sample {at} must hold one input's series")
        rows = max(map(len, inputs))
        items.append(
            np.column_stack([np.r_[each, [np.nan] * (rows - len(each))] for each in inputs])
        )
    return _joined(items, given_names(frame), layout)


def _is_nested(frame: Data) -> bool:
    if frame is None or 0 in frame.shape:
        return False
    return _is_sequence(frame.iloc[0, 0] if is_pandas(frame, "DataFrame") else frame.row(0)[0])


def _panel(frame: Data) -> Sequences:
    """The index's last level is the time, and the others name the sequence."""
    groups = frame.groupby(frame.index.droplevel(-1), sort=False, observed=True)
    items = [numbers(rows.sort_index(level=-1), f"sample {name}") for name, rows in groups]
    return _joined(items, given_names(frame), "sequences")


def _listed(data: Data, layout: str | None) -> Sequences:
    """aeon's (inputs, rows) shows in that the lengths differ along the second axis."""
    items = [numbers(item, f"sample {at}") for at, item in enumerate(data)]
    sizes = [len({item.shape[axis] for item in items}) for axis in (0, -1)]
    if layout is None and sizes[0] == 1 and sizes[1] > 1:
        layout = "channels-first"
    return _joined([item.T if layout == "channels-first" else item for item in items], None, layout)


def irregular(
    data: Data, layout: str | None = None, samples: int | None = None
) -> Sequences | None:
    """The sequences of any layout but a plain array or table. `samples` counts the labels."""
    if layout not in (None, "sequences", "rows", "channels-first"):
        raise InputError(f"`layout` is {layout!r}; give 'sequences' or 'channels-first'")
    if isinstance(data, Sequences):
        return data
    frame = as_frame(data)
    if _is_nested(frame):
        return _listed(data, layout) if is_pandas(data, "Series") else _nested(frame, layout)
    if is_pandas(frame, "DataFrame") and frame.index.nlevels > 1:
        # As many labels as rows mean a window in each row.
        panel = samples != len(frame) and (layout == "sequences" or samples is not None)
        return _panel(frame) if panel else None
    boxed = isinstance(data, np.ndarray) and data.dtype == object and data.ndim == 1
    if (
        not (boxed or isinstance(data, list | tuple))
        or not len(data)
        or not all(map(_is_sequence, data))
    ):
        return None
    shapes = set(map(_shape, data))
    return _listed(data, layout) if boxed or len(shapes) > 1 else None


def sequences(
    data: Data, layout: str | None, samples: int | None = None, inputs: int = 0
) -> Sequences:
    """From any layout. `inputs` is the model's number of them, if there is a model yet."""
    if found := irregular(data, layout, samples):
        return found
    whole = numbers(data, "X")
    if whole.ndim not in (2, 3) or whole.size == 0:
        raise InputError(f"X has the shape {whole.shape}; give (samples, rows[, inputs])")
    if whole.ndim == 2:
        whole = whole[:, :, np.newaxis]
    elif layout == "channels-first":
        whole = np.ascontiguousarray(whole.transpose(0, 2, 1))
    count, rows, width = whole.shape
    if layout is None and (width != inputs == rows if inputs else width > rows):
        warn(
            f"each sample is read as {rows} rows of {width} inputs; if it is the other way round, "
            "as in aeon and sktime, give layout='channels-first', and else layout='sequences'"
        )
    return Sequences(whole.reshape(-1, width), [rows] * count, None, layout)
