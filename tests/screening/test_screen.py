import os
import signal

import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from scipy import stats

import countcheck as cc
from benchmarks import scenarios
from countcheck.screening import tasks as screen_tasks

from ..conftest import FENG

OPTIONS = {"formula": "~ case", "exposure": "reads", "n_boot": 99}


@pytest.fixture(scope="module")
def taxa():
    rng = np.random.default_rng(0)
    design = pd.DataFrame({"case": np.arange(40) % 2, "reads": rng.uniform(500, 2000, 40)})
    counts = {f"otu {j}": scenarios.negbin(rng, design["reads"] / 100, 1 if j % 2 else 1e6) for j in range(40)}
    return design.assign(**counts, absent=0, broken=-1.0), [*counts, "absent", "broken"]


@pytest.fixture(scope="module")
def serial(taxa):
    return cc.screen(*taxa, **OPTIONS, n_jobs=1)


def test_each_row_equals_a_single_analysis(taxa, serial):
    model = cc.fit("`otu 3` ~ case", taxa[0], "negbin", exposure="reads")
    test, row = (cc.smooth_test(model, n_boot=99), serial.set_index(["response", "family"]).loc["otu 3", "negbin"])
    assert (row["aic"], row["V3"], row["p_value"]) == (model.aic, test.loc["V3", "value"], test.loc["S", "p_bootstrap"])
    poisson = serial.query("family == 'poisson' and reason == ''")
    assert poisson["q_value"].tolist() == pytest.approx(stats.false_discovery_control(poisson["p_value"]))
    assert serial[serial["preferred"]]["family"].iloc[1::2].eq("negbin").all() and serial["preferred"].sum() == 40
    reasons = serial.groupby("response")["reason"].first()
    assert "constant" in reasons["absent"] and "negative" in reasons["broken"]


def test_chart_report_and_session(serial, tmp_path):
    assert serial.session("otu 3").current.family == "negbin" and len(serial.chart().to_dict()["concat"]) == 2
    html = serial.report(tmp_path / "s.html").read_text("utf-8")
    assert "otu 39" in html and "is constant" in html


def test_a_fault_in_the_design_stops_the_screen_at_once(taxa):
    with pytest.raises(cc.CountcheckError, match="Did you mean 'case'"):
        cc.screen(*taxa, "~ cases")


def test_an_interrupted_run_resumes(taxa, serial, tmp_path, monkeypatch):
    path = tmp_path / "run.jsonl"

    def interrupt(done, total):
        if done >= 20:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cc.screen(*taxa, **OPTIONS, checkpoint=path, progress=interrupt, n_jobs=1)
    with path.open("ab") as handle:
        handle.write(b'[{"response": "cut of')
    fitted, real = [], screen_tasks.fit_spec
    monkeypatch.setattr(screen_tasks, "fit_spec", lambda spec, frame: fitted.append(spec) or real(spec, frame))
    pd.testing.assert_frame_equal(cc.screen(*taxa, **OPTIONS, checkpoint=path, n_jobs=1), serial, check_exact=True)
    assert len(fitted) == 2 * 22
    before = path.read_bytes()
    with pytest.raises(cc.CountcheckError, match="not the checkpoint"):
        cc.screen(*taxa, **OPTIONS, seed=1, checkpoint=path)
    assert path.read_bytes() == before


def test_a_dask_cluster_gives_the_serial_numbers_even_if_a_worker_dies(taxa, serial, nmes):
    expected = cc.smooth_test(cc.fit(FENG, nmes, "negbin"), n_boot=800, n_jobs=1)
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with cluster, Client(cluster) as client, joblib.parallel_config(backend="dask"):
        pd.testing.assert_frame_equal(cc.screen(*taxa, **OPTIONS), serial, check_exact=True)
        pd.testing.assert_frame_equal(
            cc.smooth_test(cc.fit(FENG, nmes, "negbin"), n_boot=800), expected, check_exact=True
        )
        assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
        for run, result in (
            (lambda kill: cc.smooth_test(cc.fit(FENG, nmes, "negbin"), n_boot=800, progress=kill), expected),
            (lambda kill: cc.screen(*taxa, **OPTIONS, progress=kill), serial),
        ):
            client.wait_for_workers(2)
            victims = list(client.run(os.getpid).values())[:1]

            def kill(done, total, victims=victims):
                if 0 < done < total and victims:
                    os.kill(victims.pop(), signal.SIGKILL)

            pd.testing.assert_frame_equal(run(kill), result, check_exact=True)
            assert not victims
