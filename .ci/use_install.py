"""Uses an installed bpsbench from Python, in an environment that has none of the test packages."""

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

results = bpsbench.run([branches, "case14"], ["mst", every_line], "lines")
assert results.size_table().to_numpy().tolist() == [[1, 7], [3, 20]]
results.plot("lines.svg")
