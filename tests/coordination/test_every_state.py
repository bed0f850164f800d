"""Further faults, outages and adaptations, against working out every state by itself."""

import csv
import json
import logging
from itertools import product
from pathlib import Path

import coordination_oracles as oracle
import networkx as nx
import openpyxl
import pandas as pd
import pytest
from coordination_oracles import MESH, SOURCES, as_raw, key, standard_inverse, write_study

import bpsbench
from bpsbench.text import notices
from bpsbench.verification import every_state

EVERY_FAULT = "close-in,far-end,open-end"
TESTS = Path(__file__).parents[1]
REFERENCE = list(csv.DictReader((TESTS / "reference" / "outages.csv").read_text().splitlines()))


def in_state(lines, sources, lost, faulted):
    """The fault's current and what flows into each relay's line, with these lines out."""
    graph = nx.Graph([line[:2] for index, line in enumerate(lines) if index not in lost])
    graph.add_node(faulted)
    island = nx.node_connected_component(graph, faulted)
    kept = [index for index, line in enumerate(lines) if index not in lost and line[0] in island]
    feeding = [source for source in sources if source[0] in island]
    total, flows = sum(1 / z for _, z in feeding), []
    if feeding and kept:
        total, flows = oracle.flows([lines[index] for index in kept], feeding, faulted)
    of_line = dict(zip(kept, flows, strict=False))
    return total, {
        relay: of_line.get(index, 0) * (1 if lines[index][0] == relay[0] else -1)
        for relay, index in oracle.relays_of(lines).items()
    }


def every_case(lines, sources, lost):
    """Each pair and fault of one state, with the currents in its backup and its primary."""
    line_of = oracle.relays_of(lines)

    def currents(backup, primary, out, faulted):
        total, into = in_state(lines, sources, out, faulted)
        ahead = {one: abs(into[one]) * (total and (into[one] / total).real > 0) for one in into}
        return ahead[backup], abs(total + into[primary]) if faulted == primary[0] else ahead[
            primary
        ]

    for backup, primary in product(line_of, line_of):
        own = {line_of[backup], line_of[primary]}
        if backup[1] == primary[0] and len(own) == 2 and not own & lost:
            yield backup, primary, "close-in", *currents(backup, primary, lost, primary[0])
            yield backup, primary, "far-end", *currents(backup, primary, lost, primary[1])
            if not lost:
                opened = {line_of[primary]}
                yield backup, primary, "open-end", *currents(backup, primary, opened, primary[0])


def outages_of(lines):
    names = {}
    for (a, b, circuit), index in oracle.relays_of(lines).items():
        is_doubled = sum({a, b} == {*line[:2]} for line in lines) > 1
        if lines[index][:2] == (a, b):
            names[f"{a}-{b}:{circuit}" if is_doubled else f"{a}-{b}"] = {index}
    return names


def judged(cases, settings):
    """The constraints, the failures and the blind primaries."""
    constraints, failures, blind = [], set(), set()
    for backup, primary, fault, backup_pu, primary_pu in cases:
        if backup in settings and primary in settings:
            of_backup = backup_pu / settings[backup]["pickup_pu"]
            of_primary = primary_pu / settings[primary]["pickup_pu"]
            if of_backup > 1.000001 and of_primary > 1.2:
                primary_s, backup_s = standard_inverse(of_primary), standard_inverse(of_backup)
                constraints.append((primary, backup, primary_s, backup_s))
                late_s = settings[backup]["tms"] * backup_s - settings[primary]["tms"] * primary_s
                if late_s < 0.3 - 1e-6:
                    failures.add((backup, primary, fault))
            elif of_backup > 1.2 and fault == "close-in":
                blind.add((backup, primary, fault))
    return constraints, failures, blind


def listed(records):
    found = [
        (one["outage"], key(one["backup"]), key(one["primary"]), one["fault"]) for one in records
    ]
    assert len(found) == len(set(found))
    return set(found)


@pytest.mark.parametrize("seed", range(16))
def test_failures_blind_primaries_and_the_least_group(seed, write):
    lines, sources = oracle.random_network(seed, most_buses=6)
    grid = write("grid.raw", as_raw(lines, sources))
    intact = bpsbench.coordinate(grid, "mst", tms_max=100)
    settings = {key(one): one for one in intact.settings}
    constraints, failures, blind = [], set(), set()
    for outage, lost in {None: set(), **outages_of(lines)}.items():
        found = judged(every_case(lines, sources, lost), settings)
        constraints += found[0]
        failures |= {(outage, *one) for one in found[1]}
        blind |= {(outage, *one) for one in found[2]}
    asked = {"faults": EVERY_FAULT, "each_line": True}
    checked = bpsbench.coordinate(grid, settings=intact.to_frame(), **asked)
    assert (listed(checked.failed_pairs), listed(checked.blind_primaries)) == (failures, blind)
    assert checked.feasible == (not failures and not blind)

    group = bpsbench.coordinate(grid, "mst", tms_step=0, tms_max=3, **asked)
    own_s = {relay: one["time_s"] / one["tms"] for relay, one in settings.items()}
    expected_s = oracle.least_sum(own_s, constraints, highest=3)
    assert group.total_time_s == (expected_s and pytest.approx(expected_s, rel=1e-5))
    assert group.feasible == (expected_s is not None and not blind) and not group.failed_pairs


@pytest.mark.parametrize("seed", range(16))
def test_each_adaptation_holds_and_needs_every_change(seed, write):
    lines, sources = oracle.random_network(seed, most_buses=6)
    grid = write("grid.raw", as_raw(lines, sources))
    found = bpsbench.coordinate(grid, "mst", each_line=True, adaptive=True, tms_max=100)
    intact, outages = {key(one): one for one in found.settings}, outages_of(lines)
    assert {one["outage"] for one in found.adaptations} == set(outages)
    for adaptation in found.adaptations:
        cases = every_case(lines, sources, outages[adaptation["outage"]])
        cases = [one for one in cases if one[2] == "close-in"]
        changes = {key(one): one for one in adaptation["changes"]}
        assert adaptation["feasible"] and judged(cases, intact | changes)[1:] == (set(), set())
        for relay, change in changes.items():
            lower = change | {"tms": change["tms"] - 0.01}
            if change["tms"] == change["intact_tms"]:
                lower = intact[relay]
            assert any(judged(cases, intact | changes | {relay: lower})[1:])


def test_lines_that_are_out_together(write):
    grid = write("grid.raw", as_raw())
    intact = bpsbench.coordinate(grid, "mst")
    found = bpsbench.coordinate(grid, settings=intact.to_frame(), outages=["3-1:2", "2-1", "1-2"])
    cases = [one for one in every_case(MESH, SOURCES, {0, 5}) if one[2] == "close-in"]
    _, failures, _ = judged(cases, {key(one): one for one in intact.settings})
    assert listed(found.failed_pairs) == {("3-1:2, 1-2", *one) for one in failures} != set()


@pytest.mark.parametrize(
    "row",
    [
        pytest.param(row, id=row["case"], marks=[pytest.mark.slow] * (int(row["outages"]) > 100))
        for row in REFERENCE
    ],
)
def test_the_reference_figures(row):
    def computed(**asked):
        return bpsbench.coordinate(row["case"], "mst", **asked)

    def checked(**asked):
        return bpsbench.coordinate(row["case"], settings=intact, **asked)

    intact = computed().to_frame()
    failed = checked(each_line=True).failed_pairs
    assert len(failed) == int(row["outage_failures"])
    assert len({one["outage"] for one in failed}) == int(row["failing_outages"])
    if not row["adaptive_changes"]:
        return
    adaptive = computed(each_line=True, adaptive=True)
    assert adaptive.feasible and len(adaptive.adaptations) == int(row["outages"])
    assert sum(len(one["changes"]) for one in adaptive.adaptations) == int(row["adaptive_changes"])
    assert len(computed(each_line=True).blind_primaries) == int(row["blind_primaries"])
    for fault in ("far", "open"):
        failed = checked(faults=f"{fault}-end").failed_pairs
        assert len(failed) == int(row[f"{fault}_end_failures"])
    for column, asked in {
        "far_end_s": {"faults": "close-in,far-end"},
        "open_end_s": {"faults": ["close-in", "open-end"]},
        "outages_s": {"each_line": True},
        "outages_continuous_s": {"each_line": True, "tms_step": 0},
        "everything_s": {"each_line": True, "faults": EVERY_FAULT},
    }.items():
        expected_s = None if row[column] == "none" else pytest.approx(float(row[column]), abs=2e-6)
        assert computed(**asked).total_time_s == expected_s, column


def test_a_suggested_pickup_ends_the_blindness():
    found = bpsbench.coordinate("case9", "mst", outages=["1-4"])
    assert not found.feasible and found.settings and not found.failed_pairs
    rows = [
        one["primary"] | {"pickup_a": one["suggested_pickup_a"]} for one in found.blind_primaries
    ]
    scheme = pd.DataFrame(rows)
    assert not bpsbench.coordinate("case9", "mst", outages=["1-4"], scheme=scheme).blind_primaries


def test_a_conflict_names_its_states_and_a_limit_that_holds_in_all():
    found = bpsbench.coordinate("case57", "mst", each_line=True, tms_max=0.5).to_dict()
    assert len({one["outage"] for one in found["conflict"]}) > 2
    assert "Settings exist with --tms-max 1.1." in found["verdict"]
    assert "--adaptive" in found["verdict"]


def test_an_outage_that_cannot_be_adapted_to_fails():
    found = bpsbench.coordinate("case9", "mst", each_line=True, adaptive=True, tms_max=0.16)
    stuck = {one["outage"]: one for one in found.adaptations if not one["feasible"]}
    assert not found.feasible and 0 < len(stuck) < 9
    assert {one["outage"] for one in found.failed_pairs + found.blind_primaries} == set(stuck)
    assert all("slow enough" in one["reason"] and not one["changes"] for one in stuck.values())


def test_adapting_starts_from_given_settings_and_leaves_the_scheme_alone():
    given = bpsbench.coordinate("case9", "mst", cti=0.4).to_frame()
    scheme = given[["from", "to", "pickup_a"]].query("`from` == 4 and to == 9")
    found = bpsbench.coordinate(
        "case9", settings=given, scheme=scheme, outages="1-4", adaptive=True
    )
    (adaptation,) = found.adaptations
    dials = {key(one): one["tms"] for one in given.to_dict("records")}
    assert all(one["tms"] >= one["intact_tms"] == dials[key(one)] for one in adaptation["changes"])
    lowered = [one for one in adaptation["changes"] if one["pickup_a"] < one["intact_pickup_a"]]
    assert (4, 5, 1) in map(key, lowered) and (4, 9, 1) not in map(key, lowered)
    assert not found.feasible and "stays blind" in adaptation["reason"]


def test_a_pair_ends_with_the_line_that_it_reaches_through(write):
    """Bus 3 is a tap without relays. 1->2 backs up 2->3, which backs up 4->5 through it."""
    lines = [(1, 2, 0.1j), (2, 3, 0.1j), (3, 4, 0.1j), (4, 5, 0.1j), (3, 6, 0.1j), (6, 4, 0.05j)]
    grid = write("grid.raw", as_raw(lines, [(1, 0.1j)]))
    rows = "from,to,role,tms\n3,,absent,\n" + "".join(
        f"{a},{b},,0.05\n" for a, b in [(1, 2), (2, 3), (4, 5), (6, 4), (4, 6), (4, 3), (6, 3)]
    )
    scheme = write("scheme.csv", rows)
    given = write("given.csv", "from,to,tms\n1,2,0.05\n")
    asked = {"scheme": scheme, "settings": given, "faults": "close-in,far-end", "each_line": True}
    failed = listed(bpsbench.coordinate(grid, **asked).failed_pairs)
    outages = {one[0] for one in failed if one[1:] == ((2, 3, 1), (4, 5, 1), "close-in")}
    assert {None, "6-3", "6-4"} <= outages and "4-3" not in outages
    # The line of 2->3 has two far ends, buses 4 and 6. `listed` finds each failure only once.
    everything = listed(bpsbench.coordinate(grid, **asked, cti=5).failed_pairs)
    assert (None, (1, 2, 1), (2, 3, 1), "far-end") in everything


def test_a_far_end_fault_that_only_the_backup_sees(write):
    grid = write("grid.raw", as_raw([(1, 2, 0.1j), (2, 3, 0.1j)], [(1, 0.1j)]))
    given = write("given.csv", "from,to,tms,pickup_pu\n1,2,1,1\n2,3,0.05,3.5\n")
    assert bpsbench.coordinate(grid, settings=given).feasible
    (failure,) = bpsbench.coordinate(grid, settings=given, faults="far-end").failed_pairs
    assert (failure["fault"], failure["primary_time_s"]) == ("far-end", None)
    ours = bpsbench.coordinate("case14", "mst", each_line=True, faults=EVERY_FAULT).to_dict()
    assert ours["feasible"] and "in which the backup can trip first" in ours["verdict"]
    assert any(one["outage"] and one["fault"] == "far-end" for one in ours["left_out_pairs"])


def test_a_full_list_still_counts_every_failure_and_has_the_worst(monkeypatch):
    given = bpsbench.coordinate("case30", "mst").to_frame()
    whole = bpsbench.coordinate("case30", settings=given, each_line=True).failed_pairs
    monkeypatch.setattr(every_state, "MOST_LISTED", 10)
    found = bpsbench.coordinate("case30", settings=given, each_line=True)
    assert len(found.failed_pairs) < len(whole) and found.failed_pairs[0] == whole[0]
    assert f"fails in {len(whole)} of" in found.to_dict()["verdict"]


def test_a_long_run_shows_its_progress(monkeypatch, caplog):
    monkeypatch.setattr(notices, "_SECONDS_BETWEEN_NOTICES", -1)
    with caplog.at_level(logging.INFO, "bpsbench"):
        bpsbench.coordinate("case9", "mst", each_line=True)
    assert "Checking the outages, round 1: 4 of 9" in caplog.messages


def test_the_terminal_shows_the_worst_few(cli):
    cli("coordinate", "case30", "--method", "mst", "--out", "dials.csv")
    done = cli("coordinate", "case30", "--settings", "dials.csv", "--each-line", "--plot", "c.svg")
    assert done.returncode == 1 and len(done.stdout.splitlines()) < 60
    assert "The first 20 of 354 rows" in done.stdout and "during 38 of" in done.stdout


def test_the_workbook_and_the_drawing_of_adaptations(cli, tmp_path):
    files = ["--out", "dials.xlsx", "--plot", "map.svg", "--json"]
    done = cli("coordinate", "case9", "--method", "mst", "--each-line", "--adaptive", *files)
    expected = [
        (one["outage"], change["from"], change["to"], change["tms"])
        for one in json.loads(done.stdout)["adaptations"]
        for change in one["changes"]
    ]
    sheet = pd.read_excel(tmp_path / "dials.xlsx", "Changes by outage")
    assert list(sheet[["outage", "from", "to", "tms"]].itertuples(index=False)) == expected
    assert done.returncode == 0 and len(expected) == 84
    assert openpyxl.load_workbook(tmp_path / "dials.xlsx")["Outages"].max_row == 10
    assert (tmp_path / "map.svg").exists()
    assert cli("coordinate", "case9", "--settings", "dials.xlsx").returncode == 0

    found = bpsbench.coordinate("case9", "mst", outages=["1-4"], adaptive=True)
    _, lost, *arrowheads = found.plot().axes[0].collections
    assert len(lost.get_segments()) == 1
    assert sum(len(one.get_paths()) for one in arrowheads) == len(found.adaptations[0]["changes"])


@pytest.mark.parametrize("suffix", ["xlsx", "json"])
def test_stored_adaptive_settings_still_open(suffix):
    samples = TESTS / "samples" / "settings-1"
    stored = json.loads((samples / "adaptive-settings.json").read_text())
    options = {"settings": samples / f"adaptive-settings.{suffix}", "adaptive": True}
    found = bpsbench.coordinate(samples / "grid.raw", each_line=True, **options)
    assert found.feasible and found.total_time_s == pytest.approx(stored["total_time_s"])
    for ours, theirs in zip(found.adaptations, stored["adaptations"], strict=True):
        assert ours["changes"] == [pytest.approx(one) for one in theirs["changes"]]


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"faults": "close-in,farend"}, "unknown fault 'farend'"),
        ({"faults": []}, "one or more of close-in"),
        ({"adaptive": True}, "--adaptive needs outages"),
        ({"each_line": True, "outages": ["1-2"]}, "Leave out --outage"),
        ({"outages": ["2-4"]}, "2-4"),
        ({"outages": ["1-3:1"], "parallel": "merge"}, "one circuit of a merged line"),
    ],
)
def test_bad_requests_are_refused(asked, message, write):
    with pytest.raises(bpsbench.InputError, match=message):
        bpsbench.coordinate(write("grid.raw", as_raw()), **asked)


def test_a_fault_study_has_no_outages(tmp_path):
    folder = write_study(tmp_path, [("A", 80, 3000), ("B", 80, 4000)], [("A", "B", 3000, 3000)])
    with pytest.raises(bpsbench.InputError, match=r"as more rows of pairs\.csv"):
        bpsbench.coordinate(folder, each_line=True)


def test_a_given_stage_below_our_pickup_answers_for_its_trips(write):
    """With 3-2 out, a fault at bus 4 draws too little for 2->4, but trips the stage of 1->2."""
    lines = [(1, 2, 1j), (3, 2, 0.01j), (2, 4, 0.1j)]
    grid = write("grid.raw", as_raw(lines, [(1, 0.1j), (3, 0.01j)]))
    rows = "from,to,tms,inst_a,inst_s\n2,4,0.05,,\n2,1,0.05,,\n2,3,0.05,,\n3,2,1,,\n1,2,1,{}\n"
    asked = {"faults": "far-end", "outages": ["3-2"]}
    with_stage = bpsbench.coordinate(grid, settings=write("s.csv", rows.format("100,5")), **asked)
    assert ("3-2", (1, 2, 1), (2, 4, 1), "far-end") in listed(with_stage.failed_pairs)
    assert not with_stage.feasible
