"""Uses an installed bpsbench from Python, in an environment that has none of the test packages."""

from pathlib import Path

import pandas as pd

import bpsbench


def every_line(grid):
    return range(grid.line_count)


branches = pd.DataFrame({"from": ["a", "b", "c"], "to": ["b", "c", "a"], "rating": [5, None, 9]})
answer = bpsbench.solve(branches, problem="relays")
assert bpsbench.verify(branches, answer.to_frame(), "relays").optimal
answer.save("ring.xlsx")
assert bpsbench.verify_file(branches, "ring.xlsx").has_setting_order
answer.plot("ring.png")
assert bpsbench.solve("case30", "mst-thermal").opf().to_frame()["open"].sum() == 12
assert bpsbench.solve("case14", "mst-thermal").opf().outcome == "impossible"
assert bpsbench.solve("case14", "operable", time_limit=600).opf().ok
assert bpsbench.solve("case6ww", "mst-thermal").opf().why_no_set_runs

results = bpsbench.run([branches, "case14"], ["mst", every_line], "lines")
assert results.size_table().to_numpy().tolist() == [[1, 7], [3, 20]]
results.plot("lines.svg")

coordination = bpsbench.coordinate("case_ACTIVSg2000", "mst")
coordination.save("settings.xlsx")
coordination.plot("curves.svg")
assert bpsbench.coordinate("case_ACTIVSg2000", settings="settings.xlsx").feasible
assert not bpsbench.coordinate("case74ds").feasible

# B is a primary at two currents, for which no one plug is the quickest.
study = Path("study")
study.mkdir(exist_ok=True)
(study / "relays.csv").write_text("relay,ct_ratio,primary_a\nA,100,5000\nB,100,5000\nC,100,5000\n")
pairs = "primary,backup,primary_a,backup_a\nA,B,5000,1000\nB,C,560,2000\n"
(study / "pairs.csv").write_text(pairs)
by_milp = bpsbench.coordinate(study, plugs=[1, 5], tms_step=0.01).to_dict()
assert (by_milp["found_by"], by_milp["optimal"]) == ("MILP", True)
