"""The manual's measured tables are those that the store gives."""

import pytest

import dpds
from docs import update_results
from docs.update_results import contents, filled, pages
from dpds import DpdsError
from dpds.store import Store, key


@pytest.mark.parametrize("page", pages(), ids=lambda page: page.name)
def test_a_page_has_the_tables_that_the_store_gives(page):
    cure = f"run: python docs/update_results.py --pages {page.stem}"
    for path, text in contents(page).items():
        assert path.read_text(encoding="utf-8") == text, cure


def test_a_table_is_replaced_and_one_without_runs_is_named():
    page = "Before\n<!-- ages -->\nold\n<!-- end -->\nafter"
    rows = [{"Agent": "A", "AoI": "2.0", "Bound": ""}]
    table = "| Agent | AoI |\n| --- | --- |\n| A | 2.0 |\n"
    assert filled(page, {"ages": rows}) == page.replace("old\n", f"\n{table}\n")
    with pytest.raises(DpdsError, match="no runs for the tables ages"):
        filled(page, {})


def test_the_finished_runs_of_a_folder_are_stored(tmp_path, monkeypatch):
    monkeypatch.setattr(update_results, "PUBLISHED", tmp_path / "store")
    result = dpds.run(agent="lyapunov", slots=20, system={"num_devices": 2}, out="runs/a")
    update_results.store_finished(tmp_path / "runs")
    stored = Store(tmp_path / "store").summary(key(result.config))
    assert stored["aoi_tail"] == result.summary["aoi_tail"]
