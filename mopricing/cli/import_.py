"""`mopricing import`: from TNTP or GMNS files to a problem folder."""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mopricing.cli.options import quoted

if TYPE_CHECKING:
    from mopricing.formats.importers.draft import Draft


def register(commands: Any) -> None:
    about = "Write an editable problem folder from TNTP or GMNS files, and say what was read, assumed and left out."
    parser = commands.add_parser("import", help="turn TNTP or GMNS files into a problem folder", description=about)
    formats = parser.add_subparsers(dest="format", required=True)

    tntp = formats.add_parser("tntp", help="a net file and a trips file", description=about)
    tntp.add_argument("net", type=Path, metavar="NET", help="the network, such as City_net.tntp")
    tntp.add_argument("trips", type=Path, metavar="TRIPS", help="the demand: TNTP, a long or square CSV, or OMX")
    tntp.add_argument("--time-unit", metavar="UNIT", help="required: h, min, s, or a multiple such as 0.01h")
    tntp.add_argument("--length-unit", metavar="UNIT", help="required: km, m, mi or ft")
    tntp.set_defaults(run=_tntp)

    gmns = formats.add_parser("gmns", help="a folder with link.csv and node.csv", description=about)
    gmns.add_argument("folder", type=Path, metavar="FOLDER", help="holds link.csv, node.csv and perhaps config.csv")
    gmns.add_argument("--demand", type=Path, metavar="FILE", help="long or square CSV, or OMX (default: demand.csv)")
    gmns.add_argument("--length-unit", metavar="UNIT", help="km, m, mi or ft (default: from config.csv)")
    gmns.add_argument("--speed-unit", metavar="UNIT", help="km/h, mph or m/s (default: from config.csv)")
    gmns.add_argument("--default-speed", type=_positive, metavar="KMH", help="for links with no free_speed")
    gmns.add_argument("--car-uses", default="", metavar="USE,...", help="further allowed_uses that mean car")
    gmns.add_argument("--demand-ids", choices=("node", "zone"), help="what the demand's ids are (default: detected)")
    gmns.add_argument("--centroids", action="store_true", help="let no path pass through a node that has trips")
    gmns.set_defaults(run=_gmns)

    for command in (tntp, gmns):
        add = command.add_argument
        add("--out", type=Path, required=True, metavar="DIR", help="the problem folder to write")
        add("--toll-unit", metavar="UNIT", help="money or cent; needed where links have tolls")
        add("--nodes", type=Path, metavar="FILE", help="coordinates: a TNTP node file, CSV or GeoJSON")
        add("--matrix", metavar="NAME", help="the matrix, in an OMX file that holds several")
        add("--lookup", metavar="NAME", help="the zone ids, in an OMX file that holds several lookups")
        add("--dispersion", type=_positive, default=2.0, metavar="MINUTES", help="of path choice (default: 2)")
        add("--force", action="store_true", help="overwrite problem.toml and its tables in DIR")


def _positive(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number above 0")
    return value


def _shared(args: argparse.Namespace) -> dict[str, Any]:
    return {key: getattr(args, key) for key in ("length_unit", "toll_unit", "nodes", "matrix", "lookup")}


def _tntp(args: argparse.Namespace) -> None:
    from mopricing.formats.importers.tntp import read_tntp

    _write(read_tntp(args.net, args.trips, time_unit=args.time_unit, **_shared(args)), args)


def _gmns(args: argparse.Namespace) -> None:
    from mopricing.formats.importers.gmns import read_gmns

    draft = read_gmns(
        args.folder,
        args.demand,
        speed_unit=args.speed_unit,
        default_speed=args.default_speed,
        car_uses=args.car_uses.replace(",", " ").split(),
        demand_ids=args.demand_ids,
        centroids=args.centroids,
        **_shared(args),
    )
    _write(draft, args)


def _write(draft: "Draft", args: argparse.Namespace) -> None:
    from mopricing.bundled import bundled_problems
    from mopricing.formats.faults import counted
    from mopricing.formats.importers.draft_writer import write_draft

    scenario = write_draft(draft, args.out, dispersion_minutes=args.dispersion, force=args.force)
    links, pairs = counted(len(scenario.network.link_ids), "link"), counted(len(scenario.demand.origin), "OD pair")
    folder = f"./{args.out}" if str(args.out) in bundled_problems() else str(args.out)
    print("\n".join(draft.account.lines()))
    print(f"\nWrote {args.out / 'problem.toml'}: {links}, {pairs}, {scenario.demand.trips.sum():,.2f} trips.")
    print(f"Next: mopricing evaluate {quoted(folder)}")
