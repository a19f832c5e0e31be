"""`paths.npz`: a region's paths as compressed arrays, in a twentieth of the room of `paths.csv`."""

import json
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pandas as pd

from mopricing.errors import InputError
from mopricing.model import Mode, Network, Paths

PACKED_ABOVE = 20_000_000  # steps along links, beyond which a run keeps its paths so
_ARRAYS = {"mode": "iu", "start": "iu", "links": "iu", "extra_cost": "f"}  # and their kinds


def write_packed(paths: Paths, network: Network, modes: tuple[Mode, ...], file: Path) -> None:
    """Links and modes are indices into the lists of ids in `names`, so the other files' rows may be moved."""
    names = {"paths": paths.ids, "links": network.link_ids, "modes": [mode.name for mode in modes]}
    arrays = {name: getattr(paths, name) for name in _ARRAYS}
    arrays["links"] = paths.links.astype(np.min_scalar_type(len(network.link_ids)))
    arrays["names"] = np.frombuffer(json.dumps(names).encode(), np.uint8)
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:  # NumPy's 6 is slower
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as stream:
                np.lib.format.write_array(stream, array)


def read_packed(file: Path, network: Network, modes: tuple[Mode, ...]) -> Paths:
    """Whole, but with no OD pairs yet, and their routes unchecked."""
    try:
        with file.open("rb") as stream, np.load(stream, allow_pickle=False) as arrays:
            names = json.loads(arrays["names"].tobytes())
            ids, link_ids, mode_names = (tuple(map(str, names[key])) for key in ("paths", "links", "modes"))
            mode, start, links, extra_cost = found = [arrays[name] for name in _ARRAYS]
        sound = all(each.ndim == 1 and each.dtype.kind in k for each, k in zip(found, _ARRAYS.values(), strict=True))
        sound &= len(ids) == len(set(ids)) == len(mode) == len(extra_cost) == len(start) - 1
        sound &= start[0] == 0 and start[-1] == len(links) and (start[1:] > start[:-1]).all()
        sound &= np.isfinite(extra_cost).all() and min(links.min(), mode.min()) >= 0
        if not sound or links.max() >= len(link_ids) or mode.max() >= len(mode_names):
            raise ValueError
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}. Check [paths] file.") from None
    except (ValueError, KeyError, TypeError, IndexError, EOFError, zipfile.BadZipFile, zlib.error):
        raise InputError(
            f"{file} is damaged, or was not written by mopricing. Restore it, or remove [paths] file to generate paths."
        ) from None
    now = []
    for what, then, known, used in (
        ("link", link_ids, network.link_ids, links),
        ("mode", mode_names, [each.name for each in modes], mode),
    ):
        now.append(pd.Index(known).get_indexer(pd.Index(then)).astype(np.int32)[used])
        if now[-1].min() < 0:
            raise InputError(
                f"{file} uses the {what} '{then[used[now[-1].argmin()]]}', which the problem lacks. "
                "Put it back, or remove [paths] file to generate paths."
            )
    whole = (each.astype(np.int64) for each in (np.zeros(len(ids)), now[1], start))
    return Paths(ids, *whole, links=now[0], extra_cost=extra_cost.astype(float))  # type: ignore[misc]
