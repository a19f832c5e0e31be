"""Writing a reproduction's files: the CSV tables, and one page that needs nothing else to open."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from itertools import groupby
from pathlib import Path
from string import Template

import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from mopricing.files.faults import counted
from mopricing.files.ownership import exporting
from mopricing.problem_files.study_file import EQUAL
from mopricing.progress import task
from mopricing.report.explorer import write_explorer
from mopricing.schemes.settings import OBJECTIVES
from mopricing.studies import algorithms, conclusions
from mopricing.studies import comparison as compare
from mopricing.studies.report import figures, tables
from mopricing.studies.reproduction import Reproduction
from mopricing.studies.runner import Result
from mopricing.studies.two_link import two_link
from mopricing.tables import write_table
from mopricing.version import __version__

REPORT = "report.html"
TONES = {
    compare.AGREES: "good",
    compare.BETTER: "better",
    compare.NOT_REPRODUCED: "bad",
    compare.MISPRINTED: "partly",
    conclusions.HOLDS: "good",
    conclusions.PARTLY: "partly",
    conclusions.FAILS: "bad",
}
CAPTIONS = {
    "4": "Paths of the car-only network, with no prices and under the prices of least travel time",
    "5": "Road and trip pricing on the car-only network",
    "6": "The car-only network, with and without incentives",
    "7": "Road and trip pricing of cars on the multimodal network",
    "8": "The multimodal network: cars or all modes priced, with and without incentives",
}


def plot(figure: go.Figure) -> str:
    config = {"displayModeBar": False, "showSendToCloud": False, "responsive": True}
    return figure.to_html(full_html=False, include_plotlyjs=False, config=config, default_height=figure.layout.height)


def _save(table: pd.DataFrame, path: Path) -> None:
    with exporting(path) as draft:
        write_table(table, draft)


def _badge(text: str) -> str:
    return f'<span class="verdict {TONES[text]}">{text}</span>' if text in TONES else escape(text)


def _frame(head: Iterable[str], body: Iterable[str], kind: str = "") -> str:
    rows = ["".join(f"<tr>{row}</tr>" for row in part) for part in (head, body)]
    return f'<div class="scroll"><table class="{kind}"><thead>{rows[0]}</thead><tbody>{rows[1]}</tbody></table></div>'


def _table(text: pd.DataFrame) -> str:
    """Columns of numbers are set to the right."""
    sides = ["number" if tables.is_numeric(text[name]) else "" for name in text]

    def row(tag: str, cells: Iterable[str]) -> str:
        return "".join(f'<{tag} class="{s}">{_badge(cell)}</{tag}>' for s, cell in zip(sides, cells, strict=True))

    return _frame([row("th", text.columns)], (row("td", cells) for cells in text.itertuples(index=False)))


def _paper_table(result: Result, table: pd.DataFrame) -> str:
    """Ours, with the published value after it. The cell that a design optimised is shaded."""
    columns, of_paths = [column[:-1] for column in table.columns[::2]], table.index.name == "path"

    def named(row: str) -> str:
        return f"{tables.ROWS[row][0]} <small>{tables.ROWS[row][1]}</small>"

    def cell(row: str, column: Sequence[str]) -> str:
        form = tables.ROWS[column[2] if of_paths else row][2]
        ours, published = (table[(*column, side)][row] for side in ("ours", "published"))
        aim = " aim" if row == column[1] or (column[1] == EQUAL and row in OBJECTIVES) else ""
        return (
            f'<td class="number{aim}">{tables.shown(ours, form)}'
            f'<span class="published">{tables.printed(published, form) or "–"}</span></td>'
        )

    labels = [escape(result.study.runs[column[0]].label) if column[0] else "No prices" for column in columns]
    runs = "".join(f'<th class="group" colspan="{len(list(own))}">{label}</th>' for label, own in groupby(labels))
    goals = "".join(f'<th class="number">{named(c[2]) if of_paths else tables.goal_label(c[1])}</th>' for c in columns)
    body = (
        f"<th>{escape(row) if of_paths else named(row)}</th>" + "".join(cell(row, column) for column in columns)
        for row in table.index
    )
    head = [f"<th></th>{runs}", f"<th>{'Path' if of_paths else 'Optimised'}</th>{goals}"]
    return _frame(head, body, "paper paths" if of_paths else "paper")


def _claims(findings: pd.DataFrame) -> str:
    parts = []
    for claim in conclusions.CLAIMS:
        own = findings[findings["claim"] == claim.words]
        head = "<th></th>" + "".join(f"<th><code>{name}</code></th>" for name in own["convention"].unique())
        body = (
            f"<th>{escape(str(case))}</th>"
            + "".join(
                f"<td>{_badge(verdict)}<br>{escape(evidence)}</td>"
                for verdict, evidence in zip(rows["verdict"], rows["evidence"], strict=True)
            )
            for case, rows in own.groupby("case", sort=False)
        )
        parts.append(f"<h3>{claim.words}</h3><p>{claim.method}</p>{_frame([head], body, 'claims')}")
    return "".join(parts)


def _fronts(result: Result) -> str:
    """Each road front with the trip front that follows it in the study."""
    runs = list(result.fronts)
    return "".join(plot(figures.fronts(result, pair)) for pair in zip(runs[::2], runs[1::2], strict=True))


def write_searches(result: Result) -> pd.DataFrame:
    """The table and the plot that compare a study's algorithms. Returns their summary."""
    table = algorithms.indicators(result)
    _save(table, result.folder / "algorithms.csv")
    with exporting(result.folder / "algorithms.html") as draft:
        algorithms.figure(result, table).write_html(draft, config={"showSendToCloud": False, "displaylogo": False})
    return algorithms.summary_text(table)


def write_study(result: Result) -> None:
    """Beside a study's runs: one explorer for them all, their best designs, and the comparison if there is one."""
    with exporting(result.folder / "explorer.html") as draft:
        write_explorer(list(result.fronts.values()), draft, [run.label for run in result.study.runs.values()])
    _save(compare.summary(result).round(4), result.folder / "summary.csv")
    if len(result.study.published_designs):
        _save(compare.comparison(result), result.folder / "comparison.csv")


@task("Writing the report")
def write_reproduction(reproduction: Reproduction, out: Path) -> None:
    cars, modes = main = reproduction.main
    compared, readings = tables.comparison(main), tables.conventions(reproduction)
    findings, printed, appendix = tables.conclusions(reproduction), tables.paper_tables(reproduction), two_link()
    sheets = {"comparison": compared, "conventions": readings, "conclusions": findings}
    sheets |= {f"table-{number}": tables.flattened(table) for number, (_, table) in printed.items()}
    sheets["two-link"] = appendix.cases.round(4).reset_index(names="prices")
    for name, sheet in sheets.items():
        _save(sheet, out / f"{name}.csv")
    for result in main:
        write_study(result)

    front, multimodal = cars.fronts["trip"], modes.fronts["trip"].problem
    done, usual = counted(front.generations, "generation"), front.settings.suited_to(front.problem).generations
    short = f"This is a quick look of {done}, not the usual {usual}: the fronts are unfinished."
    source = files(__package__)
    page = Template((source / "report.html").read_text(encoding="utf-8")).substitute(
        style=(source / "report.css").read_text(encoding="utf-8"),
        plotly=get_plotlyjs(),
        version=__version__,
        seed=reproduction.options.seed,
        generations=done,
        credit=escape(cars.study.credit),
        notice=f'<p class="notice">{short}</p>' * (front.generations < usual),
        tally=tables.tally(compared),
        agreement=plot(figures.agreement(compared)),
        comparison=_table(tables.comparison_text(compared)),
        misprints=_table(tables.misprints_text(main)),
        floor=tables.floor_text(cars),
        pole=_table(tables.pole_text(main)),
        figure_2=plot(figures.network(front.problem)),
        figure_3=plot(figures.network(multimodal)),
        figure_4=plot(figures.modal_split(multimodal)),
        tables="".join(
            f'<h3>Table {n}. {CAPTIONS[n]} <a href="table-{n}.csv">CSV</a></h3>{_paper_table(*printed[n])}'
            for n in printed
        ),
        car_fronts=_fronts(cars),
        multimodal_fronts=_fronts(modes),
        car_explorer=(cars.folder / "explorer.html").relative_to(out).as_posix(),
        multimodal_explorer=(modes.folder / "explorer.html").relative_to(out).as_posix(),
        most=f"{conclusions.MOST:.0%}",
        tie=f"{100 * conclusions.TIE:g}",
        claims=_claims(findings),
        readings=_table(tables.readings_text(reproduction)),
        conventions=_table(tables.conventions_text(readings)),
        two_link=plot(figures.two_link(appendix)),
        two_link_cases=_table(tables.two_link_text(appendix)),
        two_link_claims=_table(tables.claims_text(appendix)),
    )
    with exporting(out / REPORT) as draft:
        draft.write_text(page, encoding="utf-8")
