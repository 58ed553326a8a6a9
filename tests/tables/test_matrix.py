import gzip
import io
import sys

import numpy as np
import pandas as pd
import pytest
from samples import COUNTS, NAMES, P, W, flux_of_counts, text_of, write

import cycleplugins as cp

PLAIN = text_of(P)
LABELLED = text_of(P, header=["", *NAMES], index=NAMES)
FRAME = pd.DataFrame(P, NAMES, NAMES)
NUMBERS = tuple(map(str, range(7)))
FROM_ONE = tuple(map(str, range(1, 8)))


def with_comma(value):
    return repr(value).replace(".", ",")


def each_line(text, template):
    return "".join(template.format(line) + "\n" for line in text.splitlines())


UNNAMED = {
    "tabs": text_of(P, "\t"),
    "spaces": text_of(P, "   "),
    "aligned with tabs": text_of(P, "\t\t"),
    "comma and space": text_of(P, ", "),
    "comma and tab": text_of(P, ",\t"),
    "pipes": text_of(P, "|"),
    "semicolons": text_of(P, ";"),
    "decimal comma": text_of(P, ";", spell=with_comma),
    "decimal comma and tabs": text_of(P, "\t", spell=with_comma),
    "decimal comma and spaces": text_of(P, " ", spell=with_comma),
    "quoted decimal comma": text_of(P, spell=lambda value: f'"{with_comma(value)}"'),
    "percent signs": text_of(P, spell=lambda value: f"{100 * value!r}%"),
    "percentages": text_of(100 * P),
    "matlab rows": each_line(text_of(P, " "), "{};"),
    "trailing separator": each_line(PLAIN, "{},"),
    "empty first column": each_line(PLAIN, ",{}"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "empty rows": PLAIN.replace("\n", "\n \n,,,\n"),
    "title": "Transitions, run 3\n\nExported,2024-01-05\n" + PLAIN,
    "title in a code page": "Übergänge\n".encode("cp1252") + PLAIN.encode(),
    "comments": "# made by hand\n%also\n" + PLAIN + "# end\n",
    "footer": PLAIN + "Source: our simulation\n",
    "code fence": f"```csv\n{PLAIN}```\n",
    "separator hint": "sep=;\n" + text_of(P, ";"),
    "bom": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-be"),
    "utf-32": PLAIN.encode("utf-32"),
    "gzip": gzip.compress(PLAIN.encode()),
}

NAMED = {
    "header and index": LABELLED,
    "header alone": FRAME.to_csv(index=False),
    "index alone": FRAME.to_csv(header=False),
    "named corner": FRAME.to_csv(index_label="from/to"),
    "no corner, as in R": FRAME.to_csv(sep=" ", index_label=False, quoting=2),
    "printed frame": FRAME.to_string(float_format=str),
    "columns in another order": FRAME.iloc[:, ::-1].to_csv(),
    "index on the right": FRAME.iloc[:, ::-1].assign(state=NAMES).to_csv(index=False),
    "header in capitals": FRAME.rename(columns=str.upper).to_csv(),
    "header named differently": FRAME.add_prefix("to_").to_csv(),
    "numbered header": FRAME.set_axis(range(7), axis=1).to_csv(),
    "numbered index": FRAME.reset_index(drop=True).to_csv(),
    "units": LABELLED.replace("\n", "\n" + ",(p)" * 7 + "\n", 1),
    "column of remarks": FRAME.assign(remark=["ok", "", "see log", "ok", "ok", "", "x"]).to_csv(),
    "totals": text_of(
        np.pad(P, (0, 1), constant_values=1), header=["", *NAMES, "Sum"], index=[*NAMES, "Total"]
    ),
    "markdown": each_line(LABELLED.replace(",", " | "), "| {} |").replace("\n", "\n|---|---|\n", 1),
}


@pytest.mark.parametrize("variant", [*UNNAMED, *NAMED])
def test_a_variant_reads_like_the_clean_file(tmp_path, variant):
    problem = cp.read(write(tmp_path, (UNNAMED | NAMED)[variant]), n_clusters=3)
    np.testing.assert_allclose(problem.weights, W, rtol=1e-12)
    assert problem.state_names == (NAMES if variant in NAMED else NUMBERS)
    assert problem.warnings == ()


@pytest.mark.parametrize("n", [3, 4, 7])
@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize(
    "options",
    [{}, {"index": False}, {"header": False}, {"index_label": "from"}, {"index_label": False}],
)
def test_state_numbers_are_not_counts(tmp_path, n, first, options):
    numbers = range(first, first + n)
    text = pd.DataFrame(COUNTS[:n, :n], numbers, numbers).to_csv(**options)
    problem = cp.read(write(tmp_path, text), n_clusters=3)
    np.testing.assert_allclose(problem.weights, flux_of_counts(COUNTS[:n, :n]), rtol=1e-9)
    assert problem.state_names == tuple(map(str, numbers))


@pytest.mark.parametrize("labels", [[3, 5, 8, 13, 21, 34, 55], np.arange(7) / 4 - 0.5])
def test_other_numbers_can_label_states(tmp_path, labels):
    text = pd.DataFrame(COUNTS, labels, labels).to_csv()
    problem = cp.read(write(tmp_path, text), n_clusters=3)
    np.testing.assert_allclose(problem.weights, flux_of_counts(COUNTS), rtol=1e-9)
    assert problem.state_names == tuple(map(str, labels))


def test_numbers_around_a_numeric_corner_are_labels_with_a_warning(tmp_path):
    text = text_of(COUNTS, header=range(8), index=FROM_ONE)
    problem = cp.read(write(tmp_path, text), n_clusters=3)
    assert problem.state_names == FROM_ONE
    assert "count up" in problem.warnings[0]


def test_a_cross_table_with_margins(tmp_path):
    states = np.random.default_rng(0).integers(0, 5, 300)
    plain = pd.crosstab(states[:-1], states[1:])
    text = pd.crosstab(states[:-1], states[1:], margins=True).to_csv()
    problem = cp.read(write(tmp_path, text), n_clusters=3)
    np.testing.assert_allclose(problem.weights, flux_of_counts(plain.to_numpy()), rtol=1e-9)


def test_names_keep_their_spaces_commas_and_line_breaks(tmp_path):
    names = ["state 1", "a,b", 'say "x"', "two\nlines", "é", "NA", "1_2"]
    for separator in ",\t;":
        text = pd.DataFrame(P, names, names).to_csv(sep=separator)
        assert list(cp.read(write(tmp_path, text), n_clusters=3).state_names) == names


def test_names_in_a_code_page_need_the_encoding(tmp_path):
    path = write(tmp_path, LABELLED.replace("apo", "öffen").encode("cp1252"))
    with pytest.raises(cp.InputError, match=r"not UTF-8.*--encoding"):
        cp.read(path, n_clusters=3)
    assert cp.read(path, n_clusters=3, encoding="cp1252").state_names[0] == "öffen"


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(PLAIN.encode())))
    np.testing.assert_allclose(cp.read("-", n_clusters=3).weights, W, rtol=1e-12)


def test_long_lines(tmp_path):
    weights = np.random.default_rng(0).random((150, 150))
    names = [f"state {state}" for state in range(150)]
    text = pd.DataFrame(weights, names, names).to_csv(sep=";", decimal=",")
    problem = cp.read(write(tmp_path, text), n_clusters=3, kind="flux")
    np.testing.assert_array_equal(problem.weights, weights)


@pytest.mark.parametrize("row, column", [(0, 0), (0, 6), (3, 2), (6, 0), (6, 6)])
@pytest.mark.parametrize("cell", ["", "NA", "nan", "#DIV/0!", "inf", "1e999", "0.1x", "1_0"])
def test_a_bad_cell_is_located(tmp_path, row, column, cell):
    cells = [line.split(",") for line in PLAIN.splitlines()]
    cells[row][column] = cell
    text = "Title\n\n" + text_of(cells, spell=str)
    with pytest.raises(cp.InputError, match=rf"line {row + 3}\b.*column {column + 1}\b"):
        cp.read(write(tmp_path, text), n_clusters=3)


@pytest.mark.parametrize(
    "content, message",
    [
        ("", "no data"),
        (",".join(NAMES), "header but no data"),
        (text_of(P[:5]), "5 rows of 7"),
        (text_of(P[:, :6]), "7 rows of 6"),
        (PLAIN.replace("\n", ",0.5\n", 1), "line 1 has 8 values"),
        (FRAME.iloc[:6].to_csv(), "'gated' has a column but no row"),
        (FRAME.iloc[:, 1:].to_csv(), "'apo' has a row but no column"),
        (LABELLED.replace("bound", "apo"), "two states are named 'apo'"),
        (text_of(COUNTS * 10, ";", spell="{:,}".format), "thousands separator"),
        (text_of(COUNTS * 10, ";", spell="{:,}".format).replace(",", "."), "thousands separator"),
        (text_of(P, ";").replace(".", ",", 1), "line 1, column 1.*decimal mark"),
        (str(P.tolist()), "JSON"),
        (bytes(range(256)), "neither text"),
        (gzip.compress(PLAIN.encode())[:-20], "cut short"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_a_faulty_file_is_explained(tmp_path, content, message):
    with pytest.raises(cp.InputError, match=f"chain.csv: .*{message}"):
        cp.read(write(tmp_path, content), n_clusters=3)


def test_one_thousands_separator_in_a_long_file_is_found(tmp_path):
    counts = np.full((200, 200), 7)
    counts[1, 1] = 1234
    with pytest.raises(cp.InputError, match="thousands separator"):
        cp.read(write(tmp_path, text_of(counts, "\t", spell="{:,}".format)), n_clusters=3)


def test_a_wide_matrix_as_r_prints_it(tmp_path):
    blocks = [
        text_of(
            COUNTS[:, part],
            " ",
            header=[f"[,{j + 1}]" for j in part],
            index=[f"[{i},]" for i in FROM_ONE],
        )
        for part in (range(4), range(4, 7))
    ]
    problem = cp.read(write(tmp_path, "> counts\n" + "".join(blocks)), n_clusters=3)
    np.testing.assert_allclose(problem.weights, flux_of_counts(COUNTS), rtol=1e-9)


def test_columns_are_matched_without_their_prefixes(tmp_path):
    text = FRAME.add_prefix("to ").add_prefix("from ", axis=0).iloc[:, ::-1].to_csv()
    np.testing.assert_allclose(cp.read(write(tmp_path, text), n_clusters=3).weights, W)
