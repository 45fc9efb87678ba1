import numpy as np

import countcheck as cc
from countcheck.diagnostics.replicates import bootstrap


def test_our_random_numbers_are_not_the_users():
    rng = np.random.default_rng(0)
    x = rng.random(2000)
    model = cc.fit("y ~ x", {"x": x, "y": rng.poisson(0.3, 2000)})
    first_replicate = bootstrap.bootstrap(model, lambda distribution, y, rng: y, 1, 0).values[0]
    assert abs(np.corrcoef(x, cc.residuals(model, seed=0))[0, 1]) < 0.1
    assert (
        abs(
            model.coefficients["estimate"][1]
            - cc.fit("y ~ x", {"x": x, "y": first_replicate}).coefficients["estimate"][1]
        )
        < 0.5
    )
