"""The verdict's power beside that of the best published tests of dispersion.

The design and the rivals' figures are those of Leite, Rettelbach and Hartig (EcoEvoRxiv 10807), read from their plots.
"""

import numpy as np

import countcheck as cc

from .common import rejected, repeat, table

# For each number of rows and groups, and SD of the noise: the refitted Pearson test, and DHARMa's simulation.
RIVALS = {(100, 0, 0.5): (0.57, 0.57), (500, 50, 0.3): (0.68, 0.17), (500, 50, 0.4): (0.95, 0.53)}


def trial(rng, seed, rows, groups, noise):
    x = rng.uniform(-1, 1, rows)
    data, level = {"x": x}, 0
    if groups:
        data["g"] = np.arange(rows) % groups
        level = rng.normal(size=groups)[data["g"]]
    data["y"] = rng.poisson(np.exp(x + level + rng.normal(0, noise, rows)))
    return cc.check(cc.fit("y ~ x + (1 | g)" if groups else "y ~ x", data), seed=seed, n_jobs=1).p_value


def power(count=200):
    rows = []
    for (n, groups, noise), rivals in RIVALS.items():
        shares = (rejected(repeat(trial, count, n, groups, noise)), *rivals)
        rows.append([n, groups or "none", f"{noise:g}", *(f"{share:.2f}" for share in shares)])
    return table(["rows", "groups", "SD of the noise", "our verdict", "refitted Pearson test", "DHARMa"], rows)
