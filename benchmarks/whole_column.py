"""What a whole column costs in the Excel add-in, beside its used rows. `.ci/windows` runs this under Wine.

The installed add-in's VBA runs in pyOpenVBA's interpreter, whose sheet stands in for Excel's. The DLL,
COM and Python are real.
"""

import statistics
import time

import pytest

from tests.addin.played_excel import PlayedExcel, read_modules
from xlrisk.addin.excel.program import Excel

ROWS, RUNS = 1000, 15


def main() -> None:
    with pytest.MonkeyPatch.context() as patch:
        excel = PlayedExcel(read_modules(Excel().addin), None, patch)
        for row in range(1, ROWS + 1):
            excel.range(f"C{row}").vba_set("Value2", float(row))
        seconds: dict[str, list[float]] = {f"C1:C{ROWS}": [], "C:C": []}
        for _ in range(RUNS):
            for cells, times in seconds.items():
                began = time.perf_counter()
                assert excel.enter(f'LOSS_MEAN(Range("{cells}"))') == [[(ROWS + 1) / 2]]
                times.append(time.perf_counter() - began)
    used, whole = map(statistics.median, seconds.values())
    print(
        f"{ROWS:,} rows: {used * 1000:.0f} ms. Whole column: {whole * 1000:.0f} ms, {whole / used:.1f} times."
    )


if __name__ == "__main__":
    main()
