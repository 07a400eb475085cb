"""What tables, exports and figures ask of a `Posterior`, which in turn calls them."""

from typing import Any, Protocol

import pandas as pd
import xarray as xr


class Fitted(Protocol):
    dataset: xr.Dataset
    draws: xr.Dataset | None
    trace: xr.Dataset

    @property
    def converged(self) -> bool: ...

    @property
    def verdict(self) -> str: ...

    def summary(self) -> str: ...

    def edges(self, *choices: Any, **named_choices: Any) -> pd.DataFrame: ...

    def impulse_response(self, *choices: Any, **named_choices: Any) -> pd.DataFrame: ...

    def differences(self, *choices: Any, **named_choices: Any) -> pd.DataFrame: ...

    def curve(self, *choices: Any, **named_choices: Any) -> pd.DataFrame: ...

    def forecast(self, *choices: Any, **named_choices: Any) -> pd.DataFrame: ...

    def variance_decomposition(self, *choices: Any, **named_choices: Any) -> pd.DataFrame: ...
