"""Imports the public test networks, which are not part of the project. MOPRICING_NETWORKS names their folder."""

import argparse
import os
from pathlib import Path

import pytest

from mopricing.cli.import_ import register

FOLDER = Path(os.environ.get("MOPRICING_NETWORKS") or Path(__file__).resolve().parents[3] / "shared" / "networks")

# Length and time units. Braess, Sioux Falls, Berlin and Winnipeg state none or only one: these give likely speeds.
TNTP_UNITS = {
    "Braess-Example": ("km", "h"),
    "SiouxFalls": ("km", "min"),
    "Anaheim": ("ft", "min"),
    "Berlin-Tiergarten": ("m", "2s"),
    "Berlin-Mitte": ("m", "2s"),
    "Winnipeg": ("km", "min"),
    "Chicago-Sketch": ("mi", "min"),
    "Austin": ("ft", "min"),
}
NETWORKS = (*list(TNTP_UNITS)[:-1], "Lima-GMNS")  # Austin is for the benchmarks


def network_folder(name: str) -> Path:
    """Skips the calling test where the network is absent."""
    if not (FOLDER / name).is_dir():
        pytest.skip(f"{name} is not in {FOLDER}; set MOPRICING_NETWORKS to the folder of public networks")
    return FOLDER / name


def run_import(*arguments: object) -> None:
    """`mopricing import ARGUMENTS`, letting an InputError through."""
    parser = argparse.ArgumentParser()
    register(parser.add_subparsers())
    args = parser.parse_args(["import", *map(str, arguments)])
    args.run(args)


def import_arguments(name: str) -> list[object]:
    """What `mopricing import` needs to read one of the networks."""
    folder = network_folder(name)
    if name in TNTP_UNITS:
        length, time = TNTP_UNITS[name]
        net, trips = (next(folder.glob(f"*_{part}.tntp")) for part in ("net", "trips"))
        return ["tntp", net, trips, "--length-unit", length, "--time-unit", time]
    if name == "Porto-Alegre":
        return ["gis", folder / "roads.gpkg", "--places", folder / "places.csv"]
    return ["gmns", folder, "--demand", folder / "demand.csv", "--length-unit", "ft"]


def import_network(name: str, out_folder: Path, *options: object) -> Path:
    """Writes one of NETWORKS as a problem into `out_folder`, and returns that. `options` are further flags."""
    run_import(*import_arguments(name), "--out", out_folder, *options)
    return Path(out_folder)
