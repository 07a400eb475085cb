"""The names and spellings by which columns that are not series are recognised."""

import re
from collections.abc import Sequence

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

INITIALS = "JFMAMJJASOND"
# How the months begin in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTH_STARTS = (
    *("jan|jän|ene|gen", "f[eé][bv]", "m[aä]r|mrz|mrt|maa|mae", "a[pvb]r", "m[ae][yi]|mag"),
    *("jun|juin|giu", "jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[ckut]t", "nov", "d[eéi][cz]"),
)
_CALENDAR_PARTS = {
    "year": {"year", "years", "yr", "yyyy", "jahr", "annee", "année", "año", "ano"},
    "quarter": {"quarter", "qtr", "quartal", "trimestre"},
    "month": {"month", "months", "mon", "mo", "mm", "monat", "mois", "mes"},
    "week": {"week", "weeks", "wk", "epiweek", "woche", "semaine", "semana"},
    "day": {"day", "days", "dd", "dy", "tag", "jour", "dia"},
    "dayofyear": {"doy", "dayofyear", "day of year", "yday"},
    "hour": {"hour", "hours", "hh", "stunde", "heure", "hora"},
    "minute": {"minute", "minutes"},
    "second": {"second", "seconds"},
}
_PART_OF = {word: part for part, words in _CALENDAR_PARTS.items() for word in words}
_TIME = re.compile(
    r"(observation |valid |obs )?(dates?|times?|date ?time|time ?(stamp|step|point|index|period)s?"
    r"|datum|zeit|fecha|temps|tiempo|year ?month|yyyymm(dd)?|decimal (year|date))"
    r"( (in )?(s|sec|secs|seconds|ms|min|h|hours|days|years|utc|gmt|local))?"
)
# These also name real series, such as T for temperature, so their values must count up too.
_COUNTERS = {"t", "index", "idx", "step", "sample", "frame", "tr", "volume", "period", "obs", "row"}
_RECORDING = re.compile(
    r"(recording|subject|subj|sub|participant|patient|trial|run|session|member|ensemble"
    r"|ensemble member|reali[sz]ation|replicate|epoch)s?( ?(id|no|nr|number))?|id"
)
_IDENTIFIER = re.compile(
    r"(.* )?(id|no|nr|num|number|code|cd|site|station|stn|gauge|sensor|device|location|zone|store"
    r"|unit|lat|latitude|lon|long|longitude|elev|elevation|altitude)|(site|station)id"
)
_SUBJECT = re.compile(r"(person|respondent|individual|household|firm|case)( ?id)?|[ps]id")
_WITHIN_DAY = re.compile(r"he|h|(.* )?(hours?|hrs?|hhmm(ss)?|time|period|interval|uhrzeit)( .*)?")
_VARIABLE = re.compile(r"(variable|var|channel|region|roi|node|feature|indicator|name)s?|series")
_TITLE = re.compile(r"(series |variable )?(title|name|label|description|titel|titre|título)s?")
_DETAIL = re.compile(
    r"(.* )?(units?|source|frequency|(foot)?notes?|remarks?|comments?|release|updated?"
    r"|issued?|contact|licen[cs]e|copyright|scale|multiplier|currency|adjustment|type|status"
    r"|id|key|code)( .*)?"
)
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]*\.?"
_DATE = re.compile(
    r"(?i)\d{1,4}([-/.])\d{1,2}\1\d{1,4}(?:[ T_,].*)?"
    r"|\d{4}[-/:]\d{1,2}|\d{1,2}[-/]\d{4}|\d{8}T\d+Z?"
    r"|\d{4}[-/:. ]?[qmw]\d{1,2}|q[1-4][-/ ]?\d{4}|[1-4]q[-/ ]?\d{4}"
    rf"|(?:[a-z]{{3,9}},? )?(?:\d{{1,4}}(?:st|nd|rd|th|\.)?[-/ ]?)?{_MONTH}[-/ ,]*\d.*"
    rf"|\d{{4}}[-/ ]?{_MONTH}|\d{{4}}年\d{{1,2}}月.*"
)
_UNIT = re.compile(
    r"[\[(].*[\])]|.*[%$€£°].*|\w{1,3}/\w{1,3}|[kcmµun]?(m|g|s|V|W|Hz)|[hk]?Pa|K|deg\w*|a\.u\.|-+"
    r"|\d+[a-z]"  # a column's width and type
    r"|(?i:usd|eur|gbp|percent|pct|units?|index|ppm|(b|m)illions?.*)"
)
_CLOCK = re.compile(
    r"(?i)(\d+ days?,? )?\d{1,3}:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)?|\d{4,5}:[0-5]\d:[0-5]\d"
)
_CODED_DATE = re.compile(r"(1[5-9]|2[0-2])\d\d([01]\d([0-3]\d(\d\d){0,2})?)?")


def calendar_part(name: str) -> str | None:
    """'year', 'month' and so on, if the name is one of theirs."""
    return _PART_OF.get(re.sub(r"^(iso|epi|mmwr) (?=year|week)", "", _key(name)))


def month_number(name: str) -> int | None:
    """1 to 12 for a month's name. DJF stands for its middle month, DJ or DECJAN for the last."""
    name = name.strip()
    if 1 < len(name) < 4 and name in 2 * INITIALS:
        return ((2 * INITIALS).find(name) + 1) % 12 + 1
    word = name.lower()
    first = next((k for k, start in enumerate(_MONTH_STARTS, 1) if re.match(start, word)), None)
    if first and re.fullmatch(rf"...\W?{MONTHS[first % 12]}", word):
        return first % 12 + 1
    return first


def names_time(name: str) -> bool:
    """Whether the name can only mean time."""
    return bool(_TIME.fullmatch(_key(name))) or calendar_part(name) == "year"


def names_counter(name: str) -> bool:
    """Whether the name may mean time."""
    return _key(name) in _COUNTERS or calendar_part(name) is not None


def names_leftover_index(name: str) -> bool:
    """Whether pandas, R or a spreadsheet gives this name to a column of row numbers."""
    return bool(re.fullmatch(r"|Unnamed: \d+(\.\d+)?|level_0|\.\.\.1|#", name))


def names_recording(name: str) -> bool:
    """Whether the name is a usual one for a column or axis that tells recordings apart."""
    return bool(_RECORDING.fullmatch(_key(name)))


def names_identifier(name: str) -> bool:
    """Whether the name is a usual one for the number or the place of what was measured."""
    return bool(_IDENTIFIER.fullmatch(_key(name))) or names_recording(name)


def names_subject(name: str) -> bool:
    """Whether the name is a usual one for the number of a member of a panel."""
    return bool(_SUBJECT.fullmatch(_key(name))) or names_identifier(name)


def names_time_of_day(name: str) -> bool:
    """Whether the name, beside a column of dates, would mean the time of day."""
    return bool(_WITHIN_DAY.fullmatch(_key(name))) or calendar_part(name) == "hour"


def names_variable(name: str) -> bool:
    """Whether the name is a usual one for a column or axis that tells variables apart."""
    return bool(_VARIABLE.fullmatch(_key(name)))


def names_title(key: str) -> bool:
    """Whether a line of details with this key gives the series' names."""
    return bool(_TITLE.fullmatch(_key(key.rstrip(": "))))


def names_detail(key: str) -> bool:
    """Whether this is the key of a line of details, such as the unit, and so no column's name."""
    return bool(_DETAIL.fullmatch(_key(key.rstrip(": "))))


def looks_like_date(cell: str) -> bool:
    """Whether the text has the shape of a date, a month or a quarter."""
    return bool(len(cell) < 100 and _DATE.fullmatch(cell.strip()))


def looks_like_times(cells: Sequence[str]) -> bool:
    """Whether the cells are dates, or run one way as years or dates in digits such as 199101."""
    texts = [cell.strip() for cell in cells]
    if all(map(_CODED_DATE.fullmatch, texts)):
        return len(set(texts)) > 1 and sorted(texts) in (texts, texts[::-1])
    return all(looks_like_date(text) or _CODED_DATE.fullmatch(text) for text in texts)


def is_time(name: str, cell: str) -> bool:
    """Whether a column's name and one of its cells both speak of a date or a year."""
    return names_time(name) and (looks_like_date(cell) or bool(_CODED_DATE.fullmatch(cell.strip())))


def looks_like_clock(cell: str) -> bool:
    """Whether the text has the shape of a time of day or a duration."""
    return bool(_CLOCK.fullmatch(cell.strip()))


def looks_like_unit(cell: str) -> bool:
    """Whether the text is a usual unit, or is in brackets."""
    return bool(_UNIT.fullmatch(cell.strip()))


def _key(name: str) -> str:
    without_unit = re.sub(r"[(\[].*[)\]]$", "", name[:200])
    return re.sub(r"[\s_./#-]+", " ", without_unit).strip().lower()
