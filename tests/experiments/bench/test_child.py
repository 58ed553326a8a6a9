from cycleplugins.experiments.bench.child import PROGRESS_NAME, ProgressWriter, read_progress


def test_a_killed_process_leaves_the_bounds_that_it_had_written(tmp_path):
    with (tmp_path / PROGRESS_NAME).open("w") as stream:
        progress = ProgressWriter(stream)
        progress(0.1, 1, None, 9.0)
        progress(0.2, 2, 3.0, 8.0)
        progress(0.3, 3, 3.0, 8.0)
        progress(2.0, 50, 3.0, 8.0)
        stream.write("[2.5, 60, 3.0, 7")
    outcome = read_progress(tmp_path)
    assert (outcome.nodes, outcome.value, outcome.bound) == (50, 3.0, 8.0)
    assert outcome.history == [(0.1, None, 9.0), (0.2, 3.0, 8.0), (2.0, 3.0, 8.0)]
