"""Files as people save them give the clean file's numbers, or a message with the true line."""

import gzip
import itertools

import numpy as np
import pytest
from scipy import io

from dpds.core.errors import DpdsError
from dpds.inputs import containers, delimited, matrix

CLEAN = "slot,device,bits\n0,é1,1200.5\n0,é2,30\n2,é1,45000\n"
TASKS = [[1200.5, 30], [0, 0], [45000, 0]]
SEMICOLONS = CLEAN.replace(",", ";")
SAVED = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "utf-32": CLEAN.encode("utf-32"),
    "Chinese code page": CLEAN.replace("é", "设备").encode("gbk"),
    "Japanese code page": CLEAN.replace("é", "端末あ").encode("cp932"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal comma": SEMICOLONS.replace(".", ","),
    "thousands points": SEMICOLONS.replace("1200.5", "1.200,5").replace("45000", "45.000"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"').replace("45000", '"45,000"'),
    "thousands spaces": SEMICOLONS.replace("1200.5", "1\u00a0200,5"),
    "spaces": CLEAN.replace(",", " \t "),
    "title": "Tasks of May, site 2\n\n" + CLEAN,
    "export details": "Report,,\nExported,2024-05-01,\n,,\n" + CLEAN,
    "group names": "When,Who,Who\n" + CLEAN,
    "separator line": "sep=;\n" + SEMICOLONS,
    "header as comment": "# " + CLEAN.replace(",", " "),
    "comments": CLEAN.replace("\n2", "\n# a, b, c\n2"),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "header case": CLEAN.replace("slot,device,bits", " SLOT , Device ID,Size (bits)"),
    "empty last column": CLEAN.replace("\n", ",\n"),
    "camel case": "timeMs,deviceId,sizeBits\n0,1,1200.5\n0,2,30\n20,1,45000\n",
    "accents apart": CLEAN.replace("é", "e\u0301", 1),
    "ids as floats": CLEAN.replace("é1", "1.0", 1).replace("é1", "1").replace("é2", "2"),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_every_way_of_saving_gives_the_same_tasks(arrivals, content):
    assert arrivals(content).draw(0, 3).tolist() == TASKS


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("3,a,oops", "'oops' is not a finite number"),
        ("3,a,inf", "not a finite number"),
        ("3,a,", "not a number"),
        ("3,a,-5", "cannot be a task's size"),
        ("3,,5", "names no device"),
        (",a,5", "not a number"),
        ("-3,a,5", "before slot 0"),
        ("3,a", "expected 3 cells, and found 2"),
        ("3,a,5,5", "expected 3 cells, and found 4"),
        ('3,"a,5\n4,a",6', "quote is not closed"),
        ("Total,,9", "totals"),
    ],
)
def test_a_faulty_row_is_named_by_its_true_line(arrivals, row, message):
    with pytest.raises(DpdsError, match=f"data.csv, line 8.*{message}"):
        arrivals(f"Title\n\nslot,device,bits\n0,a,1\n\n# note\n1,b,2\n{row}\n")


def test_names_match_however_their_accents_are_written(arrivals):
    for written, asked in itertools.permutations(["Gerät", "Gera\u0308t"]):
        trace = arrivals(CLEAN.replace("device", written), device=asked)
        assert trace.draw(0, 3).tolist() == TASKS


@pytest.mark.parametrize("header", ["timeMs,ueId,sizeBytes", "TIMEMS,UEID,SIZEBYTES"])
def test_joined_words_name_the_column_and_its_unit(arrivals, header):
    assert arrivals(f"{header},ttl\n0,1,4000,9\n", 1).draw(0, 1) == 32000


@pytest.mark.parametrize("separator", "\t ,;")
def test_extra_cells_in_every_row_are_ignored_with_a_notice(channel, caplog, separator):
    text = "time_ms ue gain\n0 1 2.5e-9 0 7\n10 1 3.5e-9 0 7\n".replace(" ", separator)
    assert channel(text, 1).draw(0, 2).tolist() == [[2.5e-9], [3.5e-9]]
    assert "5 cells, and the header names the first 3" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("slot,bits\n0,7,5\n1,2,5\n", "decimal=point"),
        ("slot,bits\n0,1,200.5\n1,2,300.5\n", "decimal=point"),
        ("slot bits\n1 0 70\n2 5 20\n", "expected 2 cells"),  # R's numbers of rows
        ("time load bits\n2024-05-01 10:00:00 3 70\n", "expected 3 cells"),
        ("slot bits\n0 70 0\n0 70\n5 20 0\n7 20 0\n", "expected 2 cells"),
    ],
)
def test_extra_cells_that_may_shift_a_column_are_refused(arrivals, text, message):
    with pytest.raises(DpdsError, match=message):
        arrivals(text, 1)


@pytest.mark.parametrize(
    "titles",
    [
        "Tasks,,\n,,\n",
        "Tasks of May\n\n",
        "Walk\nDatum WGS 84\n0,2,255,Track,0\n0\n",
        "Exported,2024-05-01\n",
    ],
)
@pytest.mark.parametrize("header", ["auto", False])
def test_titles_above_data_with_no_header(arrivals, caplog, titles, header):
    keys = {"time": 0, "device": 1, "value": 2, "time_unit": "slots", "unit": "bits"}
    rows = "0,7,1200.5\n0,9,30\n2,7,45000\n" + "2,9,0\n" * 3
    assert arrivals(titles + rows, header=header, **keys).draw(0, 3).tolist() == TASKS
    line = titles.count("\n") + 1
    assert f"begins on line {line}" in caplog.text
    for faulty in ("0,7", "0,7,5,5", "0,7,oops", "0,7,"):
        with pytest.raises(DpdsError, match=f"line {line}[,:]"):
            arrivals(f"{titles}{faulty}\n{rows}", header=header, **keys)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"slot": 0, "bits": 9}\n{"slot": 4, "bits": 12}\n', "JSON Lines,.*lines=True"),
        ('[\n  {\n    "slot": 0,\n    "bits": 9\n  }\n]\n', "JSON,.*lines=False"),
    ],
)
def test_json_is_named(arrivals, text, message):
    with pytest.raises(DpdsError, match=message):
        arrivals(text, 1)


def test_a_cell_may_run_over_lines(arrivals):
    with pytest.raises(DpdsError, match="line 4, column bits"):
        arrivals('slot,bits,note\n0,1,"two\nlines"\n1,x,\n', devices=1)


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        ("slot;bits\n0;1,234\n", 1234, 1.234),
        ("slot;bits\n0;1.234\n", 1.234, 1234),
        ('slot,bits\n0,"1,234"\n', 1234, 1.234),
    ],
)
def test_an_ambiguous_mark_needs_the_key(arrivals, text, point, comma):
    with pytest.raises(DpdsError, match=r"line 2.*system\.arrivals\.decimal"):
        arrivals(text, devices=1)
    assert arrivals(text, devices=1, decimal="point").draw(0, 1) == point
    assert arrivals(text, devices=1, decimal="comma").draw(0, 1) == comma


def test_one_column_of_decimal_commas_is_not_two_devices(arrivals):
    with pytest.raises(DpdsError, match="decimal"):
        arrivals("bits\n7,5\n2,5\n", unit="bits")
    assert arrivals("bits\n7,5\n2,5\n", 1, decimal="comma").draw(0, 2).tolist() == [[7.5], [2.5]]


def test_a_faulty_first_value_is_not_taken_for_the_header(arrivals):
    with pytest.raises(DpdsError, match="line 2"):
        arrivals("bits\noops\n5\n", devices=1, unit="bits")


def test_a_header_of_numbers_needs_the_key(arrivals):
    with pytest.raises(DpdsError, match=r"line 1.*header=true or false"):
        arrivals("0,1\n5,0\n", unit="bits")
    assert arrivals("0,1\n5,0\n", unit="bits", header=True).draw(0, 1).tolist() == [[5, 0]]


@pytest.mark.parametrize("text", ["a,b\n1,2\n,\n3,4\n", "a\n1\n\n3\n"])
def test_an_empty_row_does_not_shift_the_slots(arrivals, text):
    with pytest.raises(DpdsError, match="line 3: with no time column"):
        arrivals(text, unit="bits")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        ("slot,device,bits\n", "no rows"),
        (gzip.compress(CLEAN.encode(), mtime=0), "not a text file"),
        (b"slot,bits\n0,1\x002\n\n", "not a text file"),
        ("x" * 200_000, "too long"),
        (np.array([{}], dtype=object), "cannot read a matrix"),
        (np.ones((3, 2), dtype=complex), "complex"),
        (np.ones((3, 2, 2)), r"shape \(3, 2, 2\)"),
        (np.ones((2, 5)), "transpose=true"),
        (np.array([[1, 1], [1, np.inf]]), "row 1 .*column 1"),
    ],
    ids=range(10),
)
def test_other_files_are_refused(arrivals, content, message):
    with pytest.raises(DpdsError, match=message):
        arrivals(content, unit="bits")


def test_matrices(arrivals, tmp_path):
    tasks, path = np.array(TASKS), tmp_path / "tasks.MAT"
    assert arrivals(tasks, unit="bits").draw(0, 3).tolist() == TASKS
    assert arrivals(tasks.T, unit="bits", transpose=True).draw(0, 3).tolist() == TASKS
    io.savemat(path, {"sizes": tasks, "other": tasks + 1}, appendmat=False)
    assert arrivals(path, unit="bits", variable="sizes").draw(0, 3).tolist() == TASKS
    with pytest.raises(DpdsError, match="variable to one of: sizes, other"):
        arrivals(path, unit="bits")
    path.write_bytes(path.read_bytes()[:150])
    with pytest.raises(DpdsError, match="cannot read a matrix"):
        arrivals(path, unit="bits", variable="sizes")


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (containers, "MAX_BYTES", CLEAN),
        (delimited, "MAX_ROWS", CLEAN),
        (delimited, "MAX_CELLS", CLEAN),
        (matrix, "MAX_CELLS", np.ones((3, 2))),
    ],
)
def test_limits(arrivals, monkeypatch, module, limit, content):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(DpdsError, match="over the limit of 2"):
        arrivals(content)
