"""The `calibrate` command."""

import argparse
from pathlib import Path
from typing import Any

from mopricing.cli import options


def register(commands: Any) -> None:
    parser = commands.add_parser("calibrate", help="fit a problem's trips to traffic counts, and write it as a new one")
    add = parser.add_argument
    add("problem", metavar="PROBLEM", help=options.PROBLEM_HELP)
    options.add_counts(parser)
    add("--out", type=Path, required=True, metavar="DIR", help="a new folder, for the problem and fit.html")
    add(
        "--hold-out",
        type=options.number,
        default=0.25,
        metavar="SHARE",
        help="of the counts, to test on (default 0.25)",
    )
    add("--seed", type=int, default=1, metavar="N", help="of which are held out (default 1)")
    about = "scale the elasticity of trips until car-km have this one to the cost of fuel, such as -0.3"
    add("--fuel-elasticity", type=options.number, metavar="X", help=about)
    options.add_json(parser)
    parser.set_defaults(run=_calibrate)


def _calibrate(args: argparse.Namespace) -> None:
    from mopricing.api import calibrate, get_problem
    from mopricing.files.ownership import check_empty

    check_empty(args.out)
    chosen = {name: getattr(args, name) for name in ("hold_out", "seed", "fuel_elasticity", "out")}
    found = calibrate(get_problem(args.problem), args.counts, **chosen)
    if args.json:
        options.print_json(found.to_dict())
    else:
        page = f" Open {args.out / 'fit.html'}, or try" if len(found.counts) else " Next"
        print(f"{found}\n\nWrote the problem in {args.out}.{page}: mopricing front {options.quoted(args.out)}")
