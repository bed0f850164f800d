import re


def test_plugins_by_entry_point_and_a_broken_one_stops_nothing(cli, plugin, write, tmp_path):
    plugin("site/their_methods.py", theirs="return every")
    write("site/theirs-1.dist-info/METADATA", "Name: theirs\nVersion: 1\n")
    points = "[bpsbench.methods]\ngood = their_methods\nbad = no_such_module\n"
    write("site/theirs-1.dist-info/entry_points.txt", points)
    broken = write("broken.py", "1 / 0")
    arguments = ["--case=case300", "--method=theirs", "--plugin", broken]
    done = cli("run", *arguments, env={"PYTHONPATH": str(tmp_path / "site")})
    assert done.returncode == 0 and re.search("theirs +409", done.stdout)
    assert "no_such_module" in done.stderr and "broken.py, line 1" in done.stderr
