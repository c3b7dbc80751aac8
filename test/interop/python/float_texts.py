"""Prints numpy's shortest text for every half float, and for float32 edge cases and samples, by bit pattern."""
import json

import numpy as np
from cells import float_text

halves = np.arange(1 << 16, dtype=np.uint16)
edges = [(exponent << 23) + step for exponent in range(1, 255) for step in (-1, 0, 1)]
singles = np.array([*edges, *np.random.default_rng(1).integers(0, 1 << 32, 50_000)], dtype=np.uint32)

texts = {
    "halves": [float_text(float(value), 16) for value in halves.view(np.float16)],
    "singles": [[int(bits), float_text(float(value), 32)] for bits, value in zip(singles, singles.view(np.float32))],
}
print(json.dumps(texts))
