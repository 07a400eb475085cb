"""The end of a time axis: keeping it in a posterior, and going on from it."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from pfgcg.data.calendar import clock, unit_of

_DAY = pd.Timedelta(days=1)


def to_text(times: pd.Index) -> str:
    """Some times as JSON. Row numbers, and labels that are no times, give an empty text."""
    if isinstance(times, pd.DatetimeIndex):
        kind, detail, labels = "dates", str(times.tz or ""), [time.isoformat() for time in times]
    elif isinstance(times, pd.PeriodIndex):
        kind, detail, labels = "periods", times.freqstr, [period.ordinal for period in times]
    elif isinstance(times, xr.CFTimeIndex):
        kind, detail = "model dates", times.calendar
        labels = [list(time.timetuple()[:6]) for time in times]
    elif isinstance(times, pd.TimedeltaIndex):
        kind, detail, labels = "seconds", "", times.total_seconds().tolist()
    elif times.dtype.kind in "iuf" and not isinstance(times, pd.RangeIndex):
        kind, detail, labels = "numbers", "", times.tolist()
    else:
        return ""
    return json.dumps({"kind": kind, "detail": detail, "labels": labels})


def from_text(text: str) -> pd.Index | None:
    """What `to_text` was given, or None if that was no time axis."""
    if not text:
        return None
    kind, detail, labels = json.loads(text).values()
    if kind == "dates":
        dates = pd.to_datetime(labels, format="ISO8601", utc=bool(detail))
        return dates.tz_convert(_zone(detail, labels[-1])) if detail else dates
    if kind == "periods":
        return pd.PeriodIndex.from_ordinals(labels, freq=detail)
    if kind == "model dates":
        make = type(xr.date_range("2000", periods=1, calendar=detail, use_cftime=True)[0])
        return xr.CFTimeIndex([make(*fields) for fields in labels])
    return pd.to_timedelta(labels, "s") if kind == "seconds" else pd.Index(labels)


def _zone(name: str, label: str) -> object:
    """The zone of that name or, if it has none that can be looked up, the label's offset."""
    try:
        return pd.Timestamp(0, tz=name).tz
    except (KeyError, ValueError):
        return pd.Timestamp(label).tz


def following(times: pd.Index | None, count: int) -> pd.Index | None:
    """The next times at the same spacing, or None if there is no time axis."""
    if times is None or len(times) < 2 or not to_text(times[-1:]):
        return None
    steps, last = range(1, count + 1), times[-1]
    if isinstance(times, pd.PeriodIndex):
        return pd.PeriodIndex([last + n * (last - times[-2]) for n in steps])
    if unit_of(times) == "months":
        months = round(np.median(np.diff(clock(times, "months"))))
        return type(times)([_months_later(times, n * months) for n in steps])
    spacing = sorted(times[1:] - times[:-1])[(len(times) - 2) // 2]
    if isinstance(times, pd.DatetimeIndex) and spacing == _DAY and _has_no_weekends(times):
        return pd.DatetimeIndex([last + pd.offsets.BDay(n) for n in steps])
    if isinstance(times, pd.DatetimeIndex) and spacing % _DAY == pd.Timedelta(0):
        # Whole days keep the time of day across a change of the clocks.
        return pd.DatetimeIndex([last + pd.DateOffset(days=n * spacing.days) for n in steps])
    index = xr.CFTimeIndex if isinstance(times, xr.CFTimeIndex) else pd.Index
    return index([last + n * spacing for n in steps])


def _months_later(times: pd.Index, months: int) -> object:
    last = times[-1]
    if isinstance(times, xr.CFTimeIndex):
        years, month = divmod(last.month - 1 + months, 12)
        return last.replace(year=last.year + years, month=month + 1, day=min(last.day, 28))
    if times.is_month_end.all():
        return last + pd.offsets.MonthEnd(months)
    return last + pd.DateOffset(months=months)


def _has_no_weekends(dates: pd.DatetimeIndex) -> bool:
    return len(dates) > 5 and bool((dates.day_of_week < 5).all())
