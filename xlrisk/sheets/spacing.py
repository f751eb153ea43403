"""Long runs of blank rows or columns, closed up so that a far stray cell costs no more than a near one."""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass

_LONGEST_GAP = 20


@dataclass(frozen=True)
class Spacing:
    """Where each stretch of rows, or of columns, starts in the file and where it starts in memory."""

    in_file: tuple[int, ...] = (0,)
    held: tuple[int, ...] = (0,)

    @classmethod
    def around(cls, used: Iterable[range]) -> "Spacing":
        in_file, held, end = [0], [0], 0
        for span in sorted(used, key=lambda span: span.start):
            if span.start - end > _LONGEST_GAP:
                held.append(held[-1] + end - in_file[-1] + _LONGEST_GAP)
                in_file.append(span.start)
            end = max(end, span.stop)
        return cls(tuple(in_file), tuple(held))

    def near(self, line: int) -> int:
        """Where a line of the file is held. Those that were taken out fall on the last blank one left."""
        stretch = bisect_right(self.in_file, line) - 1
        place = self.held[stretch] + line - self.in_file[stretch]
        return min(place, self.held[stretch + 1] - 1) if stretch + 1 < len(self.held) else place

    def far(self, line: int) -> int:
        """Where a line that is held stands in the file."""
        stretch = bisect_right(self.held, line) - 1
        return self.in_file[stretch] + line - self.held[stretch]
