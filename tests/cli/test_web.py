from tests.support.command import supabill


def test_exporting_again_renews_the_files_and_keeps_the_config(tmp_path):
    assert supabill("web", "export", tmp_path).code == 0
    script = (tmp_path / "supabill.js").read_text()
    for name in ("config.json", "supabill.js"):
        (tmp_path / name).write_text("edited")

    assert supabill("web", "export", tmp_path).code == 0

    assert (tmp_path / "config.json").read_text() == "edited"
    assert (tmp_path / "supabill.js").read_text() == script


def test_another_sites_files_are_not_overwritten(tmp_path):
    (tmp_path / "index.html").write_text("ours")

    into_site = supabill("web", "export", tmp_path)
    onto_file = supabill("web", "export", tmp_path / "index.html")

    assert into_site.code == 1 and "holds other files" in into_site.err
    assert onto_file.code == 1 and "Cannot write" in onto_file.err
    assert (tmp_path / "index.html").read_text() == "ours"
