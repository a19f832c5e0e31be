"""Commands that take a design from a run or from a prices file: `check` and `export`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mopricing.cli import options
from mopricing.errors import InputError

if TYPE_CHECKING:
    from mopricing.pricing.design import Design


def _add_design(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "problem",
        metavar="RUN|PROBLEM",
        help="a run, for its design of greatest net benefit; or a problem, with --prices",
    )
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--design", type=int, metavar="N", help="another design of the run")
    options.add_weights(choice)
    choice.add_argument("--prices", type=Path, metavar="FILE", help="a table with the columns element,price")
    options.add_aspire(choice)
    options.add_method(parser)
    options.add_pricing(parser)


def register(commands: Any) -> None:
    parser = commands.add_parser("check", help="whether a design holds under other paths, dispersions and elasticities")
    _add_design(parser)
    parser.add_argument("--seed", type=int, default=1, metavar="N", help="of the sampled errors (default 1)")
    options.add_json(parser)
    parser.set_defaults(run=_check)

    parser = commands.add_parser("export", help="write a design as tolls on links, in GMNS and TNTP")
    _add_design(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="a new folder")
    parser.set_defaults(run=_export)


def _design(args: argparse.Namespace) -> "Design":
    from mopricing.runs import open_run
    from mopricing.storage.prices import prices_by_element
    from mopricing.storage.run_files import holds_run

    folder = Path(args.problem)
    if args.prices:
        problem = options.load_problem(args, options.problem_of_run(folder) if holds_run(folder) else None)
        return problem.describe(prices_by_element(args.prices, problem.elements))
    if not holds_run(folder):
        raise InputError(f"{args.problem} is not a run. For a design on a problem, add --prices FILE.")
    if options.changes_pricing(args):
        raise InputError(
            "A run is taken as it was saved. To change its scheme or limits, give the design with --prices."
        )
    return open_run(folder).pick(**options.way_of_choosing(args))


def _check(args: argparse.Namespace) -> None:
    from mopricing.api import check_design
    from mopricing.report.tables import as_text
    from mopricing.report.text import heading
    from mopricing.report.trust import check_blocks, holds_words

    design = _design(args)
    check = check_design(design, seed=args.seed)
    if args.json:
        options.print_json({"design": design.id, **check.to_dict(), "verdict": holds_words(check)})
    else:
        title = heading(design.problem) + ("" if design.id is None else f"; design {design.id}")
        print(as_text([title, *check_blocks(design.problem, check)]))


def _export(args: argparse.Namespace) -> None:
    from mopricing.api import export_tolls
    from mopricing.files.ownership import check_empty

    check_empty(args.out)
    export_tolls(_design(args), args.out)
    print(f"Wrote tolls.csv, and the tolled network in GMNS and TNTP, in {args.out}.")
