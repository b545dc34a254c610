"""The female roe deer of Trois Fontaines, which two of the papers analyse."""

from pathlib import Path

import numpy as np

import simlab

FILE = "the roe deer of Trois Fontaines (dat/roedeer.txt in github.com/oliviergimenez/banana-book)"
FIRST_YEAR = 1985
FAWNS = (
    *(20, 14, 12, 13, 11, 10, 17, 17, 23, 18, 14, 32, 21, 19),
    *(23, 13, 25, 21, 43, 32, 25, 17, 24, 15, 18, 26, 19, 14),
)
"""How many were marked in each year, in the data of Koons et al. (2014)."""


def read(path: Path) -> simlab.CaptureData:
    remedy = (
        f"--data is for {FILE}: histories of {len(FAWNS) + 1} years from {FIRST_YEAR}, in which 2 "
        "means killed by people. For other data, use simlab fit."
    )
    try:
        data = simlab.read(path, dead={"2": "human"}, age=0)
    except simlab.InputError as error:
        raise simlab.InputError(f"{error} {remedy}") from None
    if data.occasions != len(FAWNS) + 1 or not (data.death >= 0).any():
        found = f"{data.occasions} occasions and {data.count @ (data.death >= 0):.0f} deaths"
        raise simlab.InputError(f"{path} has {found}. {remedy}")
    return data.replace(times=FIRST_YEAR + np.arange(data.occasions))
