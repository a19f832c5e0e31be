"""Writing files so that a crash or a full disk leaves the old one whole."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a name to write to. If the block ends well, that file is flushed to disk and replaces `path`."""
    draft = path.with_name(f".partial-{path.name}")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        for pause in (0.05, 0.2, 0.5, 1.0, None):  # on Windows, a reader or a virus scanner holds a file for a moment
            try:
                draft.replace(path)
                break
            except PermissionError:
                if pause is None:
                    raise
                time.sleep(pause)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        draft.unlink(missing_ok=True)
