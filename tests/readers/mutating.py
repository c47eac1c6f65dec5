"""Mutates valid inputs. Each must give an input error, or a finished run that conserves carbon.

`test_mutated_inputs.py` runs this with bounds checks on. For a long search:

    NUMBA_BOUNDSCHECK=1 FORCS_MUTATIONS=20000 python -m pytest tests/readers/mutating.py
"""

import logging
import os
import re
import tempfile
from pathlib import Path

import numba
import numpy as np
import pytest
from hypothesis import HealthCheck, event, given, seed, settings
from hypothesis import strategies as st

import forcs_fast
from helpers import read_raster, read_table, write_raster
from samples import SAMPLES, make_sample

EXTREMES = (
    "0", "-0", "1", "-1", "2", "0.5", "0.999999", "1e-320", "255", "256", "9999", "10000", "32768",
    "100000", "1e6", "1e7", "2147483647", "2147483648", "4294967296", "9" * 30, "1e308", "1e999",
    "NaN", "inf", "-inf", "",
)  # fmt: skip
NUMBER = re.compile(r"(?<![A-Za-z_\d])\d+(\.\d+)?")
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def rearranged(items, random):
    """With one item dropped, doubled, or swapped with another."""
    items, (at, other) = list(items), random.integers(len(items), size=2)
    action = random.choice(["drop", "double", "swap"])
    if action == "swap":
        items[at], items[other] = items[other], items[at]
    else:
        items[at : at + 1] = [items[at]] * 2 * (action == "double")
    return items


def mutate(path, random):
    if path.suffix == ".tif":
        values = read_raster(path).astype(float)
        value = random.choice([0, 1, 2, 5, 0.5, -1, 2**31, 2**32 - 1, 1e30, np.nan, np.inf])
        values[random.random(values.shape) < random.choice([0.1, 0.5, 1])] = value
        write_raster(path, values)
        return
    text = path.read_text(encoding="utf-8")
    lines, action = text.splitlines() or [""], random.integers(6)
    if action == 0:
        lines = rearranged(lines, random)
    elif action == 1:
        lines = text[: random.integers(len(text) + 1)].splitlines()
    elif action == 2:
        at, separator = random.integers(len(lines)), "," if path.suffix == ".csv" else None
        lines[at] = (separator or " ").join(rearranged(lines[at].split(separator) or [""], random))
    elif numbers := list(NUMBER.finditer(text)):
        start, end = numbers[random.integers(len(numbers))].span()
        lines = (text[:start] + random.choice(EXTREMES) + text[end:]).splitlines()
    path.write_text("\n".join(lines), encoding="utf-8")


@seed(int(os.environ.get("FORCS_MUTATION_SEED", "1")))
@settings(
    max_examples=int(os.environ.get("FORCS_MUTATIONS", "250")),
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(st.sampled_from(SAMPLES), st.integers(0, 2**32))
def test_mutated_inputs(sample, mutation):
    assert numba.config.BOUNDSCHECK, "set NUMBA_BOUNDSCHECK=1"
    logging.getLogger("forcs_fast").setLevel(logging.ERROR)
    random = np.random.default_rng(mutation)
    with tempfile.TemporaryDirectory() as folder:
        case, output = make_sample(sample, folder), Path(folder) / "out"
        files = sorted(path for path in case.rglob("*") if path.is_file() and path.suffix != ".md")
        for index in random.integers(len(files), size=random.choice([1, 1, 2, 3])):
            mutate(files[index], random)
        try:
            forcs_fast.run(case, output, years=8, seed=1, threads=1, maps=mutation % 8 == 0)
        except forcs_fast.InputError as error:
            event("input error")
            assert str(case) in str(error)
            assert not output.exists()
        else:
            event("finished")
            totals = read_table(output / "totals.csv")
            assert totals["Time"][-1] == 8
            assert all(np.isfinite(column).all() for column in totals.values())
            assert totals["MaxResidual"].max() < 1e-6
