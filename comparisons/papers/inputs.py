"""Margins and data sets from the papers that docs/papers.md cites."""

from pathlib import Path

import numpy as np
import pandas as pd

import pybridge as pb

# Kaiser, Träger and Leisch 2011, section 4.3 and Table 1.
KAISER_MARGINS = [[0.05, 0.25, 0.55, 0.15], [0.1, 0.1, 0.1, 0.7], [0.2, 0.15, 0.25, 0.4]]
KAISER_TARGET = np.array([[1, 0.4, 0.3], [0.4, 1, 0.4], [0.3, 0.4, 1]])

# Barbiero 2021, section 4.
CUB_PAIR = [pb.Margin.cub(5, 0.4, 0.8), pb.Margin.cub(5, 0.7, 0.3)]

# The Midtown Manhattan Study (Srole and Fischer 1978): parents' status by mental health.
MIDTOWN = np.array(
    [
        [64, 94, 58, 46],
        [57, 94, 54, 40],
        [57, 105, 65, 60],
        [72, 141, 77, 94],
        [36, 97, 54, 78],
        [21, 71, 54, 71],
    ]
)

# International Social Survey Programme 2000, Austria: WATER by GENE (Barbiero 2021, Table 7).
ISSP = np.array(
    [
        [115, 42, 19, 5, 3],
        [105, 149, 35, 17, 4],
        [43, 78, 60, 20, 7],
        [17, 26, 21, 7, 1],
        [1, 2, 2, 2, 1],
    ]
)

# The gamma paper's Example 2 (its Table 8).
EXAMPLE_2 = np.array([[3, 4, 3], [1, 4, 5], [1, 2, 7]])


def printed(name: str) -> pd.DataFrame:
    """A table as a paper prints it."""
    return pd.read_csv(Path(__file__).parent / "printed" / f"{name}.csv")
