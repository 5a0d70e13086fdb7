"""How large a table may be. Each limit is checked before the work that it guards."""

from modelgen.errors import ModelgenError
from modelgen.files import MEBIBYTE

FILE_BYTES = 512 * MEBIBYTE
ROWS = 5_000_000
COLUMNS = 1000
LINE_CHARACTERS = 100_000
LABEL_CHARACTERS = 200
ROWS_ABOVE_HEADER = 200
WORKBOOK_BYTES = 128 * MEBIBYTE
WORKBOOK_CELLS = 20_000_000
SHEET_ROWS = 1_048_576


def too_many(limit: int, what: str, where: str) -> ModelgenError:
    return ModelgenError(
        f"{where}: more than the limit of {limit:,} {what}. Check that it is the right table, or split it."
    )


def refuse_above(limit: int, count: int, what: str, where: str) -> None:
    if count > limit:
        raise too_many(limit, what, where)
