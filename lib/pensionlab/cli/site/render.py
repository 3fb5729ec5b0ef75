"""Running Jupyter Book with warnings as errors. A worker process calls it."""

import io
import re
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any

from jupyter_book.sphinx import build_sphinx

from pensionlab.cli.site import tex
from pensionlab.errors import Failure


def render(source: str, target: str, builder: str, settings: dict[str, Any]) -> None:
    """Render the book in ``source`` into ``target``, as ``jupyter-book build -W -n --keep-going`` does."""
    overrides = {"external_toc_path": "_toc.yml", "latex_individualpages": False, "nitpicky": True}
    with redirect_stderr(io.StringIO()) as warnings:
        status = build_sphinx(
            Path(source),
            Path(target),
            noconfig=True,
            path_config=Path(source, "_config.yml"),
            confoverrides=overrides | settings,
            builder=builder,
            quiet=True,
            warningiserror=True,
            keep_going=True,
        )
    if status:
        # The sources are a copy that is about to go: name the user's own files, without colours.
        text = re.sub(rf"\x1b\[[\d;]*m|{re.escape(source)}.", "", warnings.getvalue()).strip()
        raise Failure(f"rendering failed.\n{text or status}")
    if builder == "latex":
        tex.typeset(Path(target))
