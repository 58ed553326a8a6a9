from pathlib import Path

import pytest

from cycleplugins import InputError
from cycleplugins.experiments.bench.configurations import read_configurations
from cycleplugins.experiments.bench.environment import check_solver


def test_the_public_study():
    path = Path(__file__).parents[3] / "benchmarks" / "public.toml"
    *ours, toulbar2, peer = read_configurations(path)
    assert [each.formulation for each in ours] == ["compact", "pairwise", "fortet"]
    assert all("scip" in check_solver(each) for each in ours)
    assert (toulbar2.solver, toulbar2.allow_backflow) == ("toulbar2", False)
    assert (peer.solver, peer.binary, peer.allow_backflow) == ("binary", "cycleclustering", True)


def test_a_definition_holds_the_text_of_its_set_file_and_not_its_place(tmp_path):
    definitions = []
    for folder, nodes in (("a", 1), ("b", 1), ("c", 2)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "x.set").write_text(f"limits/nodes = {nodes}")
        (tmp_path / folder / "x.toml").write_text("[x]\nscip_file = 'x.set'")
        definitions.append(read_configurations(tmp_path / folder / "x.toml")[0].definition())
    assert definitions[0] == definitions[1] != definitions[2]


def test_keys_at_their_defaults_change_no_definition(tmp_path):
    definitions = []
    for keys in ("", "proof = false\nworkers = 1", "proof = true\nworkers = 2"):
        (tmp_path / "x.toml").write_text(f"[x]\n{keys}")
        definitions.append(read_configurations(tmp_path / "x.toml")[0].definition())
    assert definitions[0] == definitions[1]
    assert definitions[2] == definitions[0] | {"proof": True, "workers": 2}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "holds no configuration"),
        ("[x", "not valid TOML"),
        ("threads = 2", "belongs in a table"),
        ("['../x']", "a name is"),
        ("[x]\nthread = 2", "'x': unknown key 'thread'.*did you mean 'threads'"),
        ("[x]\nplugins = false", "go in the table 'settings'"),
        ("[x]\nthreads = 0", "threads must be at least 1"),
        ("[x]\ngap = -1", "gap must be"),
        ("[x]\nn_clusters = 2", "at least 3 clusters"),
        ("[x]\nheuristic = 'yes'", "must be true or false"),
        ("[x]\nsolver = 'high'", "did you mean 'highs'"),
        ("[x]\nsolver = 'binary'", "must name the program"),
        ("[x]\nbinary = 'a'\nheuristic = true", "does not apply"),
        ("[x]\nsolver = 'toulbar2'\ngap = 0.1", "does not apply"),
        ("[x]\nformulation = 'pairwise'\nproof = true", "proof needs the formulation 'compact'"),
        ("[x]\nsolver = 'highs'\nworkers = 2", "does not apply"),
        ("[x]\nworkers = 0", "workers must be at least 1"),
        ("[x]\nscip_file = 'absent.set'", "cannot read .*absent.set"),
        ('[x]\nsettings = { a = "1\\nb = 2" }', "one line of text"),
        ("[x]\nsettings = { a = [1] }", "the setting 'a'"),
    ],
)
def test_bad_files(tmp_path, text, words):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=rf"bad\.toml.*{words}"):
        read_configurations(tmp_path / "bad.toml")
