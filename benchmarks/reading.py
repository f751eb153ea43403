"""Time the reading of large submissions: `python benchmarks/reading.py [share of the full size]`.

Each job runs in a process of its own, and reports its CPU time and peak memory. The losses are simulated.
"""

import io
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

PARTIES = [f"Member {number}" for number in range(1, 11)]
JOBS = {
    "pandas.read_excel, scenarios.xlsx": "pandas",
    "read_submission, scenarios.xlsx": "scenarios.xlsx",
    "read_submission, plain.csv": "plain.xlsx",
    "read_submission, german.csv": "german.xlsx",
}


def write_inputs(folder: Path, share: float) -> None:
    import xlsxwriter

    from xlrisk.submission.template import write_submission

    rng = np.random.default_rng(1)
    sheets = {
        "Submission": [["Model", "fairporex"]],
        "Parties": [["Name", "Risk tolerance"], *([name, 1e6] for name in PARTIES)],
        "Losses": [PARTIES, *rng.lognormal(10, 1, (int(100_000 * share), 10)).tolist()],
    }
    with xlsxwriter.Workbook(folder / "scenarios.xlsx") as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for row, cells in enumerate(rows):
                sheet.write_row(row, 0, cells)
    claims = list(enumerate(rng.lognormal(10, 1, int(1_000_000 * share)).tolist()))
    swap = str.maketrans(",.", ".,")
    listings = {
        "plain": ["Claim,Year,Loss", *(f"C{n},{2000 + n % 20},{size:.2f}" for n, size in claims)],
        "german": [
            "Claim;Date;Loss",
            *(f"C{n};{1 + n % 28}.3.{2000 + n % 20};{f'{size:,.2f}'.translate(swap)}" for n, size in claims),
        ],
    }
    for name, lines in listings.items():
        (folder / f"{name}.csv").write_text("\n".join(lines))
        deal = {
            "Submission": [["Model", "keatinge"], ["Losses file", f"{name}.csv"]],
            "Parties": [["Name", "Expense load", "Risk load"], ["A", 0, 3e-7], ["B", 0.05, 1e-7]],
        }
        (folder / f"{name}.xlsx").write_bytes(write_submission(deal))


def peak_megabytes() -> float:
    if sys.platform == "linux":  # getrusage would count the parent's memory too
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 2**10
    memory = psutil.Process().memory_info()
    return getattr(memory, "peak_wset", memory.rss) / 2**20


def run(folder: Path, job: str) -> None:
    content = (folder / ("scenarios.xlsx" if job == "pandas" else job)).read_bytes()
    if job == "pandas":
        import pandas

        start = time.process_time()
        mean = pandas.read_excel(io.BytesIO(content), "Losses", engine="openpyxl").sum(axis=1).mean()
    else:
        from xlrisk.submission import folder_listings, read_submission

        start = time.process_time()
        mean = read_submission(job, content, folder_listings(folder)).deal.losses.total.mean
    print(f"{time.process_time() - start:6.2f} s {peak_megabytes():5.0f} MB   mean loss {mean:,.4f}")


if __name__ == "__main__":
    if len(sys.argv) == 3:
        run(Path(sys.argv[1]), sys.argv[2])
    else:
        with tempfile.TemporaryDirectory() as scratch:
            write_inputs(Path(scratch), float(sys.argv[1]) if sys.argv[1:] else 1.0)
            for title, job in JOBS.items():
                print(f"{title:36}", end="", flush=True)
                subprocess.run([sys.executable, __file__, scratch, job], check=True)
