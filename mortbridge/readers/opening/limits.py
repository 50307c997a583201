"""How large an input may be. Each limit lies well above real use and is checked before memory is taken."""

from mortbridge.errors import DataError

#: Bytes of one file on disk, and of all that it unpacks to. The whole WHO database is about 0.5 GB.
MOST_BYTES = 2_000_000_000
#: Unpacked bytes per packed byte. Mortality tables reach about 10, and very repetitive ones 100.
MOST_RATIO = 400
#: Up to this many unpacked bytes, any ratio passes.
ANY_RATIO_BELOW = 100_000_000
#: Files in one archive or folder.
MOST_FILES = 10_000
#: Rows times columns of a CSV or Parquet file.
MOST_FIELDS = 400_000_000
#: The same for a workbook, or for text with rows of unequal length, which take more memory per field.
MOST_LOOSE_FIELDS = 60_000_000
MOST_COLUMNS = 20_000


def check_unpacked(name: str, unpacked: int, packed: int) -> None:
    """Refuse a file that unpacks to too much."""
    if unpacked > MOST_BYTES:
        raise DataError(
            f"{name} unpacks to more than the limit of {MOST_BYTES / 1e9:g} GB. "
            "Check that it is the right file, or split it by country or year."
        )
    if unpacked > max(ANY_RATIO_BELOW, MOST_RATIO * packed):
        raise DataError(
            f"{name} unpacks to more than {MOST_RATIO} times its size, which is past the limit and unlike "
            "any table of deaths. If you trust it, unpack it yourself and read what it holds."
        )


def check_fields(name: str, rows: int, columns: int, most: int) -> None:
    """Refuse a table with too many fields."""
    if columns > MOST_COLUMNS or rows * columns > most:
        raise DataError(
            f"{name} has at least {rows:,} rows of {columns:,} columns, past the limit of {most:,} fields "
            f"and {MOST_COLUMNS:,} columns. Delete stray cells and unused columns, or split the table."
        )
