"""The one reader of users' data, for the command, for Python and for studies.

It knows nothing of models. `pipeline.py` gives the order of its steps.
"""

from inspect import cleandoc
from typing import TYPE_CHECKING, Any

from pfgcg_io.options import DECLARED

if TYPE_CHECKING:
    from pfgcg_io.recordings import Recordings

__all__ = ["read"]


def read(data: Any, **options: Any) -> "Recordings":
    """Read time series. The result's `notes` say what was read.

    `data` is a path (text, Excel, netCDF, NumPy, MATLAB, Stata or Parquet), a DataFrame, an xarray
    object, an array with axes (time, variable) or (recording, time, variable), or a list of these.
    Entries with the same variables are recordings, and entries with different ones are joined on
    time. Each option is found from the data if left out. In an array or a DataFrame of numbers,
    only a column's name can make it anything but a series.
    Where an option takes `none` in the command, it takes False here.
    """
    # Imported on first use: the workflow and `--help` need the options, but not pandas.
    from pfgcg_io.pipeline import read_data

    return read_data(data, options)


read.__doc__ = f"{cleandoc(read.__doc__ or '')}\n\nKeyword Args:\n" + "\n".join(
    f"    {name}: {declared.purpose}" for name, declared in DECLARED.items()
)
read.__doc__ += (
    "\n    groups: A column of labels, which is no series but becomes the result's `groups`."
    "\n    controls: Columns of numbers or labels, which likewise become its `controls`."
)
