"""The `report` command."""

import argparse
from pathlib import Path
from typing import Any

from mopricing.cli import options


def register(commands: Any) -> None:
    parser = commands.add_parser("report", help="write a brief on one design of a run, with its tables and links")
    options.add_choice(parser)
    options.add_step(parser)
    about = "the folder for brief.html, tables.xlsx and links.geojson"
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help=about)
    parser.add_argument("--no-check", action="store_true", help="leave out the check, which solves about 100 variants")
    parser.set_defaults(run=_report)


def _report(args: argparse.Namespace) -> None:
    from mopricing.report.brief import check_target, write_report
    from mopricing.report.findings import verdict

    check_target(args.out)
    front = options.load_run(args)
    design = options.chosen(args, front)
    write_report(front, args.out, design, check=not args.no_check)
    options.warn_of_omissions(design)
    print(verdict(design, options.asks_for_best(args)))
    print(f"Wrote brief.html, tables.xlsx and links.geojson in {args.out}. Print the first from a browser.")
