"""Writes the made-up earthquakes in records/, which the examples read.

Each is white noise that passes through a layer of soil (the filter of Kanai and Tajimi), loses its slowest part, and
swells and fades. They look like records, and are no basis for a design.
"""

from pathlib import Path

import numpy as np

DT = 0.02
# For each record: its duration in seconds, its peak in g, and the soil's frequency in hertz and damping ratio.
SITES = {
    "rock": (12, 0.35, 4.0, 0.6),
    "gravel": (15, 0.30, 2.5, 0.6),
    "sand": (18, 0.25, 1.6, 0.5),
    "clay": (20, 0.20, 0.9, 0.4),
}


def shaking(seed: int, seconds: float, peak: float, hertz: float, ratio: float) -> np.ndarray:
    count = round(seconds / DT) + 1
    share = np.linspace(0, 1, count)
    envelope = np.minimum(share / 0.15, 1) ** 2 * np.exp(-6 * np.maximum(share - 0.45, 0))
    # This generator's stream is the same in every version of NumPy.
    noise = np.random.RandomState(seed).standard_normal(count) * envelope
    # The padding keeps the filters' ringing from wrapping round.
    f = np.fft.rfftfreq(4 * count, DT)
    soil, slow = 1j * f / hertz, 1j * f / 0.25
    gain = (1 + 2 * ratio * soil) / (1 + 2 * ratio * soil + soil**2) * slow**2 / (1 + 1.4 * slow + slow**2)
    # As in a processed record, nothing is left near the highest frequency that the samples can hold.
    gain /= 1 + (f / 12) ** 8
    values = np.fft.irfft(np.fft.rfft(noise, 4 * count) * gain)[:count]
    values *= np.minimum(1, 20 * np.minimum(share, 1 - share))
    return np.asarray(values * peak / np.abs(values).max())


def main() -> None:
    for seed, (name, site) in enumerate(SITES.items()):
        rows = [f"{DT * at:.2f},{value:z.4f}\n" for at, value in enumerate(shaking(seed, *site))]
        (Path(__file__).parent / "records" / f"{name}.csv").write_text("time (s),acceleration (g)\n" + "".join(rows))


if __name__ == "__main__":
    main()
