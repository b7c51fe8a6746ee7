"""Forecasts several steps ahead, by rolling origin, beside statsforecast's AutoETS and Theta.

Every origin gets a default `quark fit` and `quark forecast` on the rows before it.
"""

import argparse
import io
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import hardware, quark, table
from forecast_series import Series, pairs, three_years
from numpy.typing import NDArray
from statsforecast.models import AutoETS, Theta

Vector = NDArray[np.float64]
ORIGINS = 5


def forecast(series: Series, rows: int, steps: int) -> pd.DataFrame:
    dates = pd.date_range("1900-01-01", periods=rows, freq=series.frequency, unit="s")
    with tempfile.TemporaryDirectory() as folder:
        data, model = Path(folder, "data.csv"), Path(folder, "model.json")
        pd.DataFrame({"date": dates, "y": series.values[:rows]}).to_csv(data, index=False)
        quark("fit", data, "-o", model)
        return pd.read_csv(io.StringIO(quark("forecast", model, data, "--steps", steps)))


def origins(series: Series, steps: int) -> list[int]:
    """Evenly spaced over the last quarter, or as far back as keeps the forecasts apart."""
    last = len(series.values) - steps
    first = min(3 * len(series.values) // 4, last - (ORIGINS - 1) * steps)
    return [round(row) for row in np.linspace(max(first, len(series.values) // 2), last, ORIGINS)]


def seasonal_naive(past: Vector, season: int, steps: int) -> Vector:
    return np.resize(past[-season:], steps)


def evaluate(series: Series) -> tuple[Vector, Vector]:
    """The MASE of quark, AutoETS and Theta; and whether each of quark's intervals held."""
    errors, held = [], []
    for origin in origins(series, series.steps):
        past, future = series.values[:origin], series.values[origin : origin + series.steps]
        ours = forecast(series, origin, series.steps)
        peers = (AutoETS(season_length=series.season), Theta(season_length=series.season))
        predictions = [ours.prediction, *(p.forecast(past, series.steps)["mean"] for p in peers)]
        scale = np.abs(past[series.season :] - past[: -series.season]).mean()
        errors.append([np.abs(future - p).mean() / scale for p in predictions])
        held.append((ours.lower <= future) & (future <= ours.upper))
    return np.mean(errors, axis=0), np.concatenate(held)


def over_seasonal_naive(series: Series, rows: list[int], season: int, steps: int) -> float:
    ours = naive = 0.0
    for origin in rows:
        future = series.values[origin : origin + steps]
        ours += np.abs(future - forecast(series, origin, steps).prediction).mean()
        naive += np.abs(future - seasonal_naive(series.values[:origin], season, steps)).mean()
    return ours / naive


def geometric_mean(values: list[float]) -> float:
    return float(np.exp(np.mean(np.log(values))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--development", action="store_true", help="use the other half")
    half = 0 if parser.parse_args().development else 1
    rows, ratios, held = [], [], []
    for pair in pairs():
        series = pair[half]
        mase, covered = evaluate(series)
        ratios.append(mase[0] / mase[1:].min())
        held.append(covered)
        figures = [f"{value:.3g}" for value in (*mase, ratios[-1])]
        rows.append([series.name, series.steps, *figures, f"{covered.mean():.0%}"])
    print(table(["Series", "Steps", "quark", "AutoETS", "Theta", "Ratio", "Coverage"], rows))
    print(f"\nRatio, geometric mean: {geometric_mean(ratios):.3f}")
    print(f"Coverage of 90% intervals, pooled: {np.concatenate(held).mean():.1%}")
    short = [over_seasonal_naive(s, [36], 12, 12) for s in three_years(3 * half, 30)]
    print(f"From 36 months, error over the seasonal naive forecast's: {geometric_mean(short):.3f}")
    if half:
        demand = pairs()[-1][1]
        ratio = over_seasonal_naive(demand, origins(demand, 48), 336, 48)
        print(f"Half-hourly demand a day ahead, error over last week's: {ratio:.3f}")
    print(hardware())


if __name__ == "__main__":
    main()
