"""What became of every row of a file, or every event of a list."""

from collections import Counter
from dataclasses import dataclass, field

from overhaul.core.errors import Caution
from overhaul.intake.records import Problem, RefusedError

MOST_PROBLEMS = 1000


@dataclass
class Account:
    skips_errors: bool = False
    rows: int = 0
    rejected: int = 0
    ignored: Counter[str] = field(default_factory=Counter)
    problems: list[Problem] = field(default_factory=list)
    cautions: list[Caution] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)
    """The file's own name for each field."""

    def reject(self, position: int, name: str, message: str, *, rows: int = 1) -> None:
        """Note a fault in the field `name`, which `rows` rows share."""
        self.rejected += rows
        if len(self.problems) < MOST_PROBLEMS:
            self.problems.append(Problem(position, self.columns.get(name, name), message))

    def warn(self, code: str, message: str) -> None:
        self.cautions.append(Caution(code, message))

    def check(self) -> None:
        """Refuse the whole batch if any row was rejected, unless such rows are to be skipped."""
        if not self.problems or self.skips_errors:
            return
        first, *others = sorted(self.problems)
        if len(self.problems) == MOST_PROBLEMS:
            first = first._replace(message=f"{first.message} ({self.rejected:,} rows have problems in all)")
        raise RefusedError([first, *others])
