import pytest

from cycleplugins import InputError
from cycleplugins.experiments.bench.instances import find_instances, find_solu_files, read_solu


@pytest.fixture
def folder(tmp_path):
    for name in ("data/a.txt_3.cyc", "data/b.cyc", "data/notes.txt", "testset/c.cyc", "b.cyc"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(name)
    return tmp_path


def test_folders_files_and_test_files_give_each_instance_once(folder):
    listing = folder / "testset" / "all.test"
    listing.write_text("# comment\n\nc.cyc\r\ndata/b.cyc\n")
    listing.with_suffix(".solu").touch()
    sources = [listing, folder / "data", folder / "data" / "b.cyc"]
    assert [each.name for each in find_instances(sources)] == ["c", "b", "a.txt_3"]
    assert find_solu_files(sources) == [listing.with_suffix(".solu")]


def test_a_test_file_may_have_a_second_column_and_end_at_done(folder):
    (folder / "b.cyc 2").write_text("a name with a space")
    (folder / "x.test").write_text("testset/c.cyc \t600\nb.cyc 2\nDONE\nabsent.cyc\n")
    assert [each.path.name for each in find_instances([folder / "x.test"])] == ["c.cyc", "b.cyc 2"]


@pytest.mark.parametrize(
    ("sources", "words"),
    [
        (["data", "b.cyc"], "share the name 'b'"),
        (["absent.cyc"], "cannot read"),
        (["empty"], "holds no .cyc file"),
        (["bad.test"], "line 2: there is no file 'absent.cyc'"),
    ],
)
def test_bad_sources(folder, sources, words):
    (folder / "empty").mkdir()
    (folder / "bad.test").write_text("b.cyc\nabsent.cyc\n")
    with pytest.raises(InputError, match=words):
        find_instances([folder / source for source in sources])


def test_a_file_that_changes_during_the_study_is_refused(bench):
    (instance,) = find_instances([bench.folder / "set"])
    bench.write_instance("tiny", seed=2)
    with pytest.raises(InputError, match="changed while the study ran"):
        instance.load(None)


def test_solu_values_are_as_exact_as_they_are_printed(tmp_path):
    (tmp_path / "x.solu").write_text("=best=  a b  1.23456e-2\n=bestdual= a b 0.5\n=inf= c\n")
    references = read_solu(tmp_path / "x.solu")
    best, dual = references["a b"]
    assert (best.value, best.rounding, dual.rounding) == pytest.approx((0.0123456, 5e-8, 5e-5))
    assert references["c"][0].tag == "=inf="


@pytest.mark.parametrize("line", ["=opt= a", "=opt= a nan", "=optimal= a 1", "a"])
def test_bad_solu_lines(tmp_path, line):
    (tmp_path / "x.solu").write_text(f"=opt= b 1\n{line}\n")
    with pytest.raises(InputError, match=r"x\.solu, line 2"):
        read_solu(tmp_path / "x.solu")
