import dataclasses
from pathlib import Path

import pytest

import cycleplugins as cp
from cycleplugins.generators import nine_states, random_chain


def test_text_values_and_groups():
    settings = cp.Settings.from_mapping(
        {"plugins": "off", "heur_tabu": "TRUE", "sdp_patience": "2.5", "limits/nodes": "3"}
    )
    assert (settings.relax_sdp, settings.propagate_flow, settings.heur_tabu) == (False, False, True)
    assert (settings.break_symmetry, settings.sdp_patience) == (True, 2.5)
    assert settings.scip == {"limits/nodes": "3"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"heur_taboo": False}, "did you mean 'heur_tabu'"),
        ({"heuristics/tabu/frek": -1}, "did you mean 'heuristics/tabu/freq'"),
        ({"relax_sdp": "maybe"}, "must be true or false"),
        ({"sdp_patience": "-1"}, "sdp_patience must be"),
        ({"limits/nodes": "1.5"}, "whole number"),
        ({"limits/gap": "wide"}, "does not accept 'wide'"),
        ({"lp/solvefreq": -7}, "does not accept -7"),
    ],
)
@pytest.mark.parametrize("heuristic", [False, True])
def test_mistakes_are_named(settings, message, heuristic):
    with pytest.raises(cp.InputError, match=message):
        cp.solve(nine_states(), settings=settings, heuristic=heuristic)


def test_a_set_file_reaches_our_plugins(tmp_path):
    path = tmp_path / "mine.set"
    path.write_text("# comment\n\nheuristics/greedy/freq = -1 # off\nlimits/nodes = 1 fix\n")
    result = cp.solve(random_chain(24, n_clusters=5), settings=cp.Settings(scip_file=path))
    assert (result.status, result.statistics["heur_greedy"]["calls"]) == ("node_limit", 0)
    path.write_text("limits/nodes = 1\nlimits/tme = 3\n")
    with pytest.raises(cp.InputError, match=r"mine\.set, line 2: .*'limits/time'"):
        cp.solve(nine_states(), settings=cp.Settings(scip_file=path))


def test_a_parameter_of_a_plugin_that_is_off_is_no_mistake():
    result = cp.solve(nine_states(), settings={"heur_tabu": False, "heuristics/tabu/freq": 2})
    assert result.status == "optimal"
    assert "heur_tabu" not in result.statistics


def test_the_manual_lists_every_setting():
    page = (Path(__file__).parents[1] / "docs" / "plugins.md").read_text(encoding="utf-8")
    assert [f.name for f in dataclasses.fields(cp.Settings) if f"`{f.name}`" not in page] == []
