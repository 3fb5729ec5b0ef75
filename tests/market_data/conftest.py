"""Invented market data in the publishers' layouts, so that these tests need no download."""

from functools import cache

import numpy as np
import pytest

MONTHS = range(1953 * 12 + 3, 2024 * 12)


@cache
def _files():
    generator = np.random.default_rng(7)
    level, spread, price = 0.0, 0.0, 25.0
    files = {f"{name}.csv": [f"observation_date,{name}"] for name in ("GS1", "GS10", "GS20")}
    files["sp500.csv"] = ["Date,SP500,Dividend,Earnings"]
    for month in MONTHS:
        level = 0.98 * level + 0.035 * generator.normal()
        spread = 0.93 * spread + 0.06 * generator.normal()
        price *= np.exp(0.006 + 0.04 * generator.normal())
        date, long = f"{month // 12}-{month % 12 + 1:02}-01", 5.8 * np.exp(level)
        files["GS1.csv"].append(f"{date},{0.75 * long * np.exp(spread):.2f}")
        files["GS10.csv"].append(f"{date},{long - 0.2:.2f}")
        files["GS20.csv"].append(f"{date}," + ("" if "1987" < date < "1993-10" else f"{long + 0.2:.2f}"))
        files["sp500.csv"].append(f"{date},{price:.2f},{0.03 * price * (date < '2023-07'):.2f},1.5")
    return {name: "\n".join(lines) + "\n" for name, lines in files.items()}


@pytest.fixture
def texts():
    return dict(_files())


@pytest.fixture
def folder(tmp_path, texts, monkeypatch):
    (folder := tmp_path / "données").mkdir()
    for name, text in texts.items():
        (folder / name).write_text(text)
    monkeypatch.setenv("PENSIONLAB_DATA", str(folder))
    return folder
