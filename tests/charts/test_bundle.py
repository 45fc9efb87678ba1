import pytest
import vl_convert

from countcheck.charts import assets


@pytest.fixture
def builds(monkeypatch, tmp_path):
    """A list that grows with each build of the bundle, which is kept under `tmp_path`."""
    made = []
    monkeypatch.setattr(assets, "user_cache_path", lambda name: tmp_path / name)
    monkeypatch.setattr(vl_convert, "javascript_bundle", lambda code: made.append(code) or "größe();\n// note")
    return made


def test_the_bundle_is_built_once_and_again_if_its_file_is_damaged(builds, tmp_path):
    assert assets._bundled_code() == assets._bundled_code() == "größe();\n// note" and len(builds) == 1
    (kept,) = (tmp_path / "countcheck").iterdir()
    for count, damaged in enumerate([kept.read_bytes()[:-1], kept.read_bytes()[1:], b"\xff\n// \xff", b""], 2):
        kept.write_bytes(damaged)
        assert assets._bundled_code() == "größe();\n// note" and len(builds) == count


def test_the_bundle_needs_no_cache_folder(builds, tmp_path):
    (tmp_path / "countcheck").write_text("a file in the way")
    assert assets._bundled_code() == "größe();\n// note"
