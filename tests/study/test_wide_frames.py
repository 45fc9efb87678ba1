"""In a frame of thousands of columns, the verdict reads only those that could be part of the design."""

import numpy as np
import pandas as pd
import pytest

import countcheck as cc
from benchmarks.study_scenarios import TRUE, draw
from countcheck.study import roles

DESIGN = (roles.Role.GROUP, roles.Role.TIME, roles.Role.COORDINATE)
CODES = {
    "blocks": lambda rng: np.repeat(np.arange(1, 61), 10),
    "long codes": lambda rng: rng.choice(rng.choice(np.arange(10_000, 99_999), 40), 600),
    "even codes": lambda rng: rng.integers(1, 21, 600),
    "calendar years": lambda rng: rng.integers(1990, 2020, 600),
    "labels": lambda rng: rng.choice([f"ward {i}" for i in range(25)], 600),
}


def in_the_design(guesses):
    return {name: guess.role for name, guess in guesses.items() if guess.role in DESIGN}


@pytest.mark.parametrize("kind", CODES)
def test_the_shortlist_misses_no_group_time_or_place(kind):
    rng = np.random.default_rng(0)
    names = ["".join(rng.choice(list("bcdfghjklmnpqrstvwxz"), 7)) for _ in range(150)]
    others = pd.DataFrame(rng.normal(size=(600, 150)), columns=names)
    model = cc.fit("y ~ x", pd.concat([others, draw(rng, TRUE)], axis=1).assign(zq=CODES[kind](rng)))
    shortlisted = roles.roles_in_the_design(model)
    assert len(shortlisted) < 20 and {"unit", "when", "lon", "lat"} <= set(in_the_design(shortlisted))
    assert in_the_design(shortlisted) == in_the_design(roles.roles_of(model))


def test_no_column_of_a_long_numbered_set_passes_for_a_group_unless_declared():
    rng = np.random.default_rng(0)
    genes = pd.DataFrame(rng.integers(1, 21, (300, 250))).add_prefix("gene_")
    session = cc.Session(genes.assign(x=rng.normal(size=300), y=rng.poisson(3, 300), site=np.arange(300) // 10))
    model = session.fit("y ~ x")
    assert session.roles.query("role == 'group'").index.tolist() == ["site"]
    for groups, tested in ((None, "site"), ("gene_7", "gene_7")):
        assert cc.check(model, 19, groups=groups).findings.query("check == 'group mean'").variable.tolist() == [tested]
