"""The `reproduce` and `study` commands."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def _add_shared(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--seed", type=int, metavar="N", help="default 1")
    add("--generations", type=int, metavar="N", help="the generations of each front; a few give a quick look")
    add("--resume", action="store_true", help="go on with what is in --out, or extend it to more --generations")
    add("--overwrite", action="store_true", help="replace the runs in --out")
    add("--scheduler", metavar="ADDRESS", help="send the runs to a Dask cluster, not to a process for each core")


def register(commands: Any) -> None:
    parser = commands.add_parser("reproduce", help="recover the paper's tables from fronts, and write a report")
    parser.add_argument("--out", type=Path, default=Path("reproduction"), metavar="DIR", help="default ./reproduction")
    _add_shared(parser)
    parser.set_defaults(run=_reproduce)

    parser = commands.add_parser("study", help="make a study's runs, and overlay them in one explorer")
    parser.add_argument("study", metavar="NAME|FILE", help="a bundled study, such as riverton-schemes, or a study.toml")
    parser.add_argument("--out", type=Path, metavar="DIR", help="default runs/NAME")
    _add_shared(parser)
    parser.set_defaults(run=_study)


def _choices(args: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(args, name) for name in ("seed", "generations", "resume", "overwrite")}


def _print(text: "pd.DataFrame", left: int) -> None:
    from mopricing.report.tables import Table

    table = Table(list(text.columns), text.to_numpy().tolist(), left=left)
    print(table.text().replace("−", "-"), end="\n\n")


def _reproduce(args: argparse.Namespace) -> None:
    from mopricing.search.workers import connect
    from mopricing.studies.report import page, tables
    from mopricing.studies.reproduction import TITLE, reproduce
    from mopricing.studies.runner import workspace

    with connect(args.scheduler) as executor, workspace(args.out, TITLE, **_choices(args)) as options:
        reproduction = reproduce(args.out, options, executor)
        page.write_reproduction(reproduction, args.out)
    compared = tables.comparison(reproduction.main)
    _print(tables.comparison_text(compared), 3)
    print(f"{tables.tally(compared)}\nSaved in {args.out}. Open {args.out / page.REPORT}")


def _study(args: argparse.Namespace) -> None:
    from mopricing.problem_files.study_file import read_study
    from mopricing.search.workers import connect
    from mopricing.studies.comparison import summary
    from mopricing.studies.report import page, tables
    from mopricing.studies.runner import run_studies, workspace

    study = read_study(args.study)
    study.problems  # noqa: B018  # an error in any run is reported before the folder is touched
    out = args.out or Path("runs") / study.name
    with connect(args.scheduler) as executor, workspace(out, study.title, **_choices(args)) as options:
        (result,) = run_studies({out: study}, options, executor)
        page.write_study(result)
        searches = page.write_searches(result) if study.compares_searches else None
    print(f"{study.name}: {study.description}".removesuffix(": "))
    print("Changes are in per cent from today; lower is better.\n")
    _print(tables.summary_text(result, summary(result)), 2)
    if searches is not None:
        _print(searches, 1)
        print(f"Each seed is in algorithms.csv, and {out / 'algorithms.html'} plots them.")
    if len(study.published_designs):
        compared = tables.comparison([result])
        _print(tables.comparison_text(compared), 3)
        print(tables.tally(compared))
    print(f"Saved in {out}. Open {out / 'explorer.html'}")
