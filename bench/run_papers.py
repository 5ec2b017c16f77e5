"""talweg beside the published results of the methods that it implements."""

import measuring  # noqa: F401  # isort: skip

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "examples"))

import armand_gilbert
import book_chains
import numpy as np
import panier_tits

if __name__ == "__main__":
    np.seterr(all="ignore")  # trial points leave the domains of some problems
    panier_tits.report()
    armand_gilbert.report()
    book_chains.report()
