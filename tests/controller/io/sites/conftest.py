import pytest

from controller.io.sites.importer import Options, import_sites


@pytest.fixture
def imported(tmp_path):
    """Import a site list from its text, by default with coarse tiles."""

    def run(text, **options):
        (tmp_path / "sites.csv").write_text(text, encoding="utf-8")
        return import_sites(tmp_path / "sites.csv", Options(**{"tile_m": 200, **options}))

    return run
