from knotwise.cli.reproduce import lay_config


def test_a_new_release_updates_the_config_but_never_over_a_change(tmp_path, capsys):
    source, mine = tmp_path / "release", tmp_path / "mine"
    names = ["config/kept.yaml", "config/edited.yaml", "config/studies/deleted.yaml"]
    (source / "config/studies").mkdir(parents=True)
    for name in names:
        (source / name).write_text("old")
    lay_config(source, mine)
    assert [(mine / name).read_text() for name in names] == ["old"] * 3

    (mine / names[1]).write_text("mine")
    (mine / names[2]).unlink()
    for name in names:
        (source / name).write_text("new")
    lay_config(source, mine)
    assert [(mine / name).read_text() for name in names[:2]] == ["new", "mine"]
    assert not (mine / names[2]).exists()
    assert "keeping your" in capsys.readouterr().err
