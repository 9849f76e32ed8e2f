"""The helpers that every chapter shares: tables, figures, formulas and the ledger."""

from bookkit.figures import COLOURS, DASHES, MARKERS, figure, panels
from bookkit.ledger import printed, read_ledger, record, repeats, stated
from bookkit.symbolic import Formula, expect, formulas, random_sum_moments
from bookkit.tables import compare, side_by_side, table

__all__ = [
    "COLOURS",
    "DASHES",
    "MARKERS",
    "Formula",
    "compare",
    "expect",
    "figure",
    "formulas",
    "panels",
    "printed",
    "random_sum_moments",
    "read_ledger",
    "record",
    "repeats",
    "side_by_side",
    "stated",
    "table",
]
