"""Dates as people and their programs spell them."""

import polars as pl

ISO = "%Y-%m-%dT%H:%M:%S%.f"
ORDERS = ("dmy", "mdy", "ymd")
TIME_OF_DAY = r"(?i)^\d\d?:\d\d(:\d\d([.,]\d+)?)?\s*([ap]\.?m\.?)?\s*(z|utc|[+-]\d\d:?\d\d)?$"
MIDNIGHT = r"[T ]0?0:00(:00(\.0+)?)?$"
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: str(number) for number, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, 9)
}
_TIME = (
    r"(?:(?:-?t|,? +(?:at )?|_)(?<hour>\d\d?)(?:[:.h-]?(?<minute>\d\d)(?:[:.-]?(?<second>\d\d)"
    r"(?:[.,](?<fraction>\d+))?)?)?\s*(?<half>[ap])?(?:\.?m\.?)?\s*(?<zone>z|utc|gmt|(?:utc|gmt)?[+-]\d\d(?::?\d\d)?)?)?$"
)
_WEEKDAY = r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_YEAR = r"(?<year>\d{4}|\d\d)"
_DAY = r"(?<day>\d\d?)(?:st|nd|rd|th)?"
_SPELLINGS = (
    r"(?<year>\d{4})[-/.] ?(?<month>\d\d?|[a-z]{3,9})[-/.] ?(?<day>\d\d?)",
    rf"(?<first>\d\d?)[-/.] ?(?<next>\d\d?)[-/.] ?{_YEAR}",
    r"(?<first>\d\d)(?<next>\d\d)(?<year>\d\d)",
    rf"{_DAY}[-/. ]*(?<month>[a-z]{{3,9}})[-/., ]*{_YEAR}",
    rf"(?<month>[a-z]{{3,9}})[-/. ]+{_DAY}[-/, ]+{_YEAR}",
    r"(?<year>(?:19|20)\d\d)(?<month>\d\d)(?<day>\d\d)",
)
_PARTS = ("year", "month", "day", "first", "next", "hour", "minute", "second", "fraction", "half", "zone")
# Spreadsheets count days from 30 December 1899. Only 1954 to 2064 are taken for dates.
_SERIAL_DAYS = (20_000, 60_000)
_UNIX_EPOCH_DAY = 25_569


def plain(cells: pl.Series) -> pl.Series | None:
    """The quick way, for a column that is ISO 8601 to the second already."""
    if not cells.str.contains(r"^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(Z|[+-]\d\d:\d\d)?$").all():
        return None
    text = cells.str.replace(" ", "T", literal=True)
    moments = text.str.head(19).str.to_datetime("%Y-%m-%dT%H:%M:%S", strict=False)
    return text if moments.null_count() == cells.null_count() else None


def split(cells: pl.Series) -> pl.DataFrame:
    """The parts of each date. `first` and `next` are a day and a month in an order yet unknown."""
    text = _without_serials(cells).str.to_lowercase()
    parts = pl.DataFrame(schema=dict.fromkeys(_PARTS, pl.String)).clear(len(cells))
    for spelling in _SPELLINGS:
        found = text.str.extract_groups(_WEEKDAY + spelling + _TIME).struct.unnest()
        parts = parts.with_columns(pl.col(each.name).fill_null(each) for each in found)
        text = text.set(found["year"].is_not_null(), None)
        if text.null_count() == len(text):
            break
    return parts


def join(parts: pl.DataFrame, order: str) -> pl.Series:
    """ISO 8601 text, or null where the parts make no date."""
    if order == "ymd":  # 26-03-14 was split as if its year came last
        is_short = pl.col("first").is_not_null() & (pl.col("year").str.len_chars() == 2)
        parts = parts.with_columns(
            year=pl.when(is_short & (pl.col("first").str.len_chars() == 2))
            .then("first")
            .when(pl.col("first").is_null())
            .then("year"),
            first=pl.when(is_short).then("year"),
        )
    day, month = ("next", "first") if order == "mdy" else ("first", "next")
    year, hour = _whole(pl.col("year")), _whole(pl.col("hour")).fill_null(0)
    afternoon = (pl.col("half") == "p").cast(pl.Int32) * 12
    fields = [
        pl.when(year < 69).then(year + 2000).when(year < 100).then(year + 1900).otherwise(year),
        _whole(pl.coalesce(pl.col("month").replace(_MONTH_NUMBERS), month)),
        _whole(pl.coalesce("day", day)),
        pl.when(pl.col("half").is_null() | (hour > 12)).then(hour).otherwise(hour % 12 + afternoon),
        pl.col("minute").fill_null("0"),
        pl.col("second").fill_null("0"),
    ]
    moment = pl.format("{}-{}-{}T{}:{}:{}", *(each.cast(pl.String).str.zfill(2) for each in fields))
    is_real = moment.str.to_datetime("%Y-%m-%dT%H:%M:%S", strict=False).is_not_null()
    fraction = ("." + pl.col("fraction").str.head(6)).str.replace(r"^\.0+$", "").fill_null("")
    zone = pl.col("zone").str.replace("^(z|utc|gmt)$", "Z").str.replace("^(utc|gmt)", "")
    zone = zone.str.replace(r"^(.\d\d)$", "${1}00").str.replace(r"^(.\d\d)(\d\d)$", "${1}:${2}")
    return parts.select(pl.when(is_real).then(moment + fraction + zone.fill_null(""))).to_series()


def span(dates: pl.Series) -> float:
    """The days from the first date to the last."""
    days = dates.str.head(10).str.to_date("%Y-%m-%d").cast(pl.Int32).drop_nulls()
    return float(days.to_numpy().max() - days.to_numpy().min()) if len(days) else 0.0


def has_serials(cells: pl.Series) -> bool:
    return bool(_without_serials(cells).ne_missing(cells).any())


def _whole(part: pl.Expr) -> pl.Expr:
    return part.cast(pl.Int32, strict=False)


def _without_serials(cells: pl.Series) -> pl.Series:
    days = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    days = days.set(~days.is_between(*_SERIAL_DAYS).fill_null(False), None)
    milliseconds = ((days - _UNIX_EPOCH_DAY) * 86_400).round().cast(pl.Int64) * 1000
    return milliseconds.cast(pl.Datetime("ms")).dt.to_string(ISO).zip_with(days.is_not_null(), cells)
