"""Write the tour and the function reference from the declarations: `python workbooks/tour/build.py`."""

from pathlib import Path

from xlrisk.addin.reference import write_reference
from xlrisk.addin.tour import stops, write_tour

if __name__ == "__main__":
    root = Path(__file__).resolve().parents[2]
    tour = stops()
    (root / "workbooks/tour/functions.xlsx").write_bytes(write_tour(tour))
    (root / "docs/functions.md").write_bytes(write_reference([stop.example for stop in tour]).encode())
    print(f"workbooks/tour/functions.xlsx and docs/functions.md: {len(tour)} functions")
