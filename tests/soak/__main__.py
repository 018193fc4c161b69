"""`make soak`. It exits non-zero if a promise was broken."""

import argparse
import sys

from supabill.cli.output import table
from tests.soak.faults import SABOTAGE
from tests.soak.run import soak

parser = argparse.ArgumentParser(prog="make soak WITH=")
parser.add_argument("--owners", type=int, default=2000)
parser.add_argument("--rounds", type=int, default=5, help="of four kills each")
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--sabotage", choices=SABOTAGE, help="take a safeguard out")

done, broken = soak(**vars(parser.parse_args()))
table(["done", ""], done.items())
print()
table(["must be 0", ""], broken.items())
sys.exit(any(broken.values()))
