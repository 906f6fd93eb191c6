"""Years of nightly measurements, with seasons, weather, scatter, lost nights and stray values.

From tests/, `python -m support.seasons` counts false flags and the days until a step is flagged.
"""

from collections import Counter

import numpy as np

from yure.node.monitor.ambient_history import FrequencyHistory, Point

DAY_S = 86400.0
START_S = 1.7e9


def nights(seed, days=365, change=lambda day: 1.0, thermometer=True):
    """A ±4 % swing, of which a quarter lags the temperature by two months, as humidity does."""
    random = np.random.default_rng(seed)
    phase, weather_c = random.uniform(0, 2 * np.pi), 0.0
    for day in range(days):
        angle = 2 * np.pi * day / 365.25 + phase
        weather_c = 0.7 * weather_c + random.normal(0, 1.5)
        temperature_c = 16 + 11 * np.sin(angle) + weather_c
        amplitude_m_s2 = 1e-3 * np.exp(random.normal(0, 0.5))
        swing = -0.034 * (temperature_c - 16) / 11 - 0.01 * np.sin(angle - 1.05)
        swing += -0.006 * np.log(amplitude_m_s2 / 1e-3) + random.normal(0, 0.005)
        frequency_hz = 5.0 * (1 + swing) * change(day)
        if random.random() < 0.01:
            frequency_hz *= random.choice([0.6, 1.15, 2.6])  # another peak was taken
        if random.random() < 0.95:
            read_c = temperature_c + random.normal(0, 0.7) if thermometer else None
            yield (
                day,
                Point(START_S + day * DAY_S, "ambient", frequency_hz, amplitude_m_s2, 0.03, read_c),
            )


def first_flag(points):
    track = FrequencyHistory()
    for day, point in points:
        track = track.with_point(point)
        if track.steps_utc_s and track.trend().change_ratio is not None:
            return day
    return None


def main(seeds=range(1000, 1100)):
    delays = Counter()
    for seed in seeds:
        at = int(np.random.default_rng(seed).integers(14, 350))
        day = first_flag(nights(seed, at + 30, lambda day, at=at: 0.95 if day >= at else 1))
        delays[np.inf if day is None else day - at + 1] += 1
    print("nights until a 5 % fall is flagged:", sorted(delays.items()))
    for thermometer in (True, False):
        false = sum(first_flag(nights(s, thermometer=thermometer)) is not None for s in seeds)
        print(f"years with a false flag, {thermometer=}: {false} of {len(seeds)}")


if __name__ == "__main__":
    main()
