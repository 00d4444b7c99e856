"""Where the repository is, and what its tables hold."""

import csv
from pathlib import Path

ROOT = Path(__file__).parents[2]


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
