"""A program with its Jacobian pattern and symbolic factorisation: what runs can share."""

from __future__ import annotations

from functools import cached_property

from gchem import _lu
from gchem.solver.pattern import Detail, Pattern, build_pattern
from gchem.solver.program import Program


class System:
    def __init__(self, program: Program, detail: Detail = "lean") -> None:
        self.program, self._detail = program, detail

    @cached_property
    def pattern(self) -> Pattern:
        return build_pattern(self.program, self._detail)

    @cached_property
    def analysis(self) -> _lu.Analysis:
        return _lu.analyse(self.pattern.row_starts, self.pattern.columns)

    @property
    def is_lean(self) -> bool:
        """Whether ``full`` has terms that this pattern lacks."""
        return self.pattern.groups is not None and self.pattern.groups.lean

    @cached_property
    def full(self) -> System:
        return System(self.program, "full")
