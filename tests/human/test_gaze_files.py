import csv
import gzip
import json

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cbenv import InputError
from cbenv.human import read_gaze

ROWS = [[512.345, 384.0, 0, 200], [100.5, 50.25, 230, 310]]
quick = settings(max_examples=40, deadline=None, derandomize=True)


def rows_of(table):
    return [
        row
        for path in table.scanpaths.values()
        for row in np.column_stack([path.xy, path.start_ms, path.duration_ms]).tolist()
    ]


def read(folder, text, name="gaze.csv", **options):
    (folder / name).write_bytes(text.encode())
    return read_gaze(folder / name, **options)


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("mono500.asc", 12, [515.1, 396.3, 0, 400]),
        ("eyelink_binocular_example.asc", 2, None),
        ("SMI_Sample_67_Events.txt", 98, [951.83, 791.4, 0, 241.786]),
        ("P62-Fixation-Data.tsv", 1482, [550, 453, 0, 550]),
    ],
)
def test_real_exports_convert(data, cli, tmp_path, name, count, first):
    result = cli("data", "convert", data("trackers") / name, "--out", "out.csv")
    table = read_gaze(tmp_path / "out.csv")
    assert len(table) == count
    assert first is None or rows_of(table)[0] == pytest.approx(first)
    assert len(table.scanpaths) == {12: 4, 2: 2}.get(count, 1)
    assert ("took the left" in result.stdout) == (count in (2, 98))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "subject,stimulus,x,y,start_ms,duration_ms\nzoé,a,512.345,384,0,200\nzoé,a,100.5,50.25,230,310",
        "Title\r\n\r\nParticipant;IMAGE;Fix_X;Fix_Y;Onset;Dur\r\nzoé;a;100,5;50,25;1230;310\r\n;;\r\nzoé;a;512,345;384;1000;200",
        "subj\timg\tCURRENT_FIX_X\tCURRENT_FIX_Y\tstart (s)\tend (s)\nzoé\ta\t512.345\t384\t0\t0.2\n"
        "zoé\ta\t.\t.\t0.2\t0.21\nzoé\ta\t100.5\t50.25\t0.23\t0.54",
    ],
)
def test_a_table_gives_the_same_rows_however_it_was_saved(tmp_path, text, encoding):
    (tmp_path / "gaze.csv").write_bytes(text.encode(encoding))
    table = read_gaze(tmp_path / "gaze.csv", encoding="cp1252")  # A byte-order mark outranks the option.
    assert list(table.scanpaths) == [("zoé", "a", "0")]
    np.testing.assert_allclose(rows_of(table), ROWS)
    assert table.notes[:1] == (["Rows with no position, dropped: 1."] if "\t.\t" in text else [])


@pytest.mark.parametrize(
    ("text", "encoding", "label"),
    [
        ("subject,x,y,duration\nzoé,30,40,200", "cp1252", "cp1252"),
        ("subject,x,y,duration\nЮля,30,40,200", "cp1251", "cp1251"),
        ("subject,x,y,duration\n厨房,30,40,200", "gbk", "gbk"),
        ("subject,x,y,duration\n台所,30,40,200", "shift_jis", "shift_jis"),
        ("subject,x,y,duration\n台所,30,40,200", "cp932", "cp932"),
        ("subject,x,y,duration\nzoé,30,40,200", "utf-16-le", "utf-16le"),
        ("subject,x,y,duration\nzoé,30,40,200", "utf-16-be", "utf-16be"),
        ("subject,x,y,duration [\N{MICRO SIGN}s]\np,30,40,200000", "cp1252", "latin1"),
        ("subject,x,y,duration,session\np,30,40,200,été", "cp1252", "windows-1252"),
    ],
)
def test_a_name_or_a_title_in_another_encoding_is_refused_until_that_is_named(tmp_path, text, encoding, label):
    (tmp_path / "gaze.csv").write_bytes(text.encode(encoding))
    with pytest.raises(InputError, match="--encoding"):
        read_gaze(tmp_path / "gaze.csv")
    table = read_gaze(tmp_path / "gaze.csv", encoding=label)
    assert [key.subject for key in table.scanpaths] == [text.splitlines()[1].split(",")[0]]
    assert rows_of(table) == [[30, 40, 0, 200]]


def test_an_unknown_encoding_is_refused(tmp_path):
    with pytest.raises(InputError, match="cp1251"):
        read(tmp_path, "x,y\n30,40", encoding="rot13")


def test_a_workbook_and_a_gzipped_asc(tmp_path):
    book = openpyxl.Workbook()
    for row in [["x", "y", "start_ms", "duration_ms"], *ROWS]:
        book.active.append(row)
    book.save(tmp_path / "p1.xlsx")
    events = "".join(
        f"EFIX {eye} {9000 + start} 0 {length} {x + (eye == 'R')} {y} 900\n"
        for x, y, start, length in ROWS
        for eye in "LR"
    )
    (tmp_path / "p1.asc.gz").write_bytes(
        gzip.compress(f"MSG 1 TRIALID 7\n{events}MSG 2 !V TRIAL_VAR image c:\\x\\a b.png".encode())
    )
    assert rows_of(read_gaze(tmp_path / "p1.xlsx")) == rows_of(read_gaze(tmp_path / "p1.asc.gz")) == ROWS
    right = read_gaze(tmp_path / "p1.asc.gz", eye="right")
    assert list(right.scanpaths) == [("p1", "a b.png", "7")]
    assert rows_of(right)[1][0] == 101.5


def test_search_json(tmp_path):
    trial = {"subject": 3, "X": [10, 20], "Y": [30, 40], "T": [200, 300, 999]}
    visions = read(tmp_path, json.dumps({"a.jpg": trial}), "v.json")
    coco = read(
        tmp_path, json.dumps([trial | {"name": "a.jpg", "task": task} for task in ("cup", "tv", "tv")]), "c.json"
    )
    assert rows_of(visions) * 3 == rows_of(coco) == [[10, 30, 0, 200], [20, 40, 200, 300]] * 3
    assert [key.trial for key in coco.scanpaths] == ["cup", "tv", "tv #2"]


def test_a_fixation_repeated_for_each_sample_counts_once(tmp_path):
    assert len(read(tmp_path, "FixationIndex,x,y,duration\n1,5,5,200\n1,5,5,200\n2,5,5,200")) == 2


@pytest.mark.parametrize(
    ("text", "option", "settled", "row"),
    [
        ("x,y,duration\n0.5,0.25,200", "--scale", {"scale": (800, 600)}, [400, 150, 0, 200]),
        ("x,y,duration\n400,150,0.2", "--time-unit", {"time_unit": "s"}, [400, 150, 0, 200]),
        ("x,y,duration\n400,150,200000", "--time-unit", {"time_unit": "us"}, [400, 150, 0, 200]),
    ],
)
def test_an_ambiguous_unit_names_the_option_that_settles_it(tmp_path, text, option, settled, row):
    with pytest.raises(InputError, match=option):
        read(tmp_path, text)
    assert rows_of(read(tmp_path, text, **settled)) == [row]


def test_a_totals_row_and_mixed_encodings_are_not_misread(tmp_path):
    with pytest.raises(InputError, match="totals"):
        read(tmp_path, "subject,stimulus,x,y\np,a,5,5\nTotal,,5,5")
    (tmp_path / "mixed.csv").write_bytes("subject,x,y\nzoé,5,5\n".encode() + "zoé,5,5".encode("cp1252"))
    with pytest.raises(InputError, match="save it as UTF-8"):
        read_gaze(tmp_path / "mixed.csv")


names = st.text('ab é=+-@,;"<>', min_size=1).map(str.strip).filter(bool)
fixations = st.tuples(st.integers(3000, 2_000_000), st.integers(-99_000, 999_000), st.integers(1, 900))


@quick
@given(st.dictionaries(st.tuples(names, names), st.lists(fixations, min_size=1, max_size=4), min_size=1, max_size=3))
def test_whatever_is_converted_reads_back_the_same(tmp_path_factory, trials):
    folder = tmp_path_factory.mktemp("gaze")
    records = [
        {
            "subject": subject,
            "name": image,
            "X": [x / 1000 for x, _, _ in path],
            "Y": [y / 1000 for _, y, _ in path],
            "T": [t for *_, t in path],
        }
        for (subject, image), path in trials.items()
    ]
    table = read(folder, json.dumps(records), "in.json")
    table.save(folder / "out.csv")
    assert [key[:2] for key in table.scanpaths] == list(trials)
    assert read_gaze(folder / "out.csv").scanpaths == table.scanpaths
    saved = csv.reader((folder / "out.csv").read_text().splitlines())
    assert not any(cell.startswith(tuple("=+-@")) for row in saved for cell in row[:3])


@quick
@given(
    st.sampled_from(
        [
            "x,y,start,duration\n5,6,0,200\n7,8,250,300\n",
            "START 1\nEFIX L 10 20 200 5.5 6.5 900\nEND 2\n",
            "Table Header for Fixations:\n"
            "Event Type,Trial,Start,Duration,Location X,Location Y\nFixation L,1,0,200000,5,6\n",
            '[{"name": "a", "subject": 1, "X": [5], "Y": [6], "T": [200]}]',
        ]
    ),
    st.integers(0, 110),
    st.integers(0, 9),
    st.text('0,;"\n.-x[{\0', max_size=3),
)
def test_a_damaged_file_reads_or_is_explained(tmp_path_factory, text, place, cut, noise):
    try:
        table = read(tmp_path_factory.mktemp("gaze"), text[:place] + noise + text[place + cut :], "gaze.txt")
    except InputError as error:
        assert "gaze.txt" in str(error)
    else:
        assert np.isfinite(np.array(rows_of(table))[:, :2]).all()


@pytest.mark.parametrize("options", [{}, {"time_unit": "ms"}])
def test_raw_samples_are_not_taken_for_fixations(options, tmp_path):
    with pytest.raises(InputError, match="raw samples"):
        read(tmp_path, "time,x,y\n" + "".join(f"{2 * row},300,200\n" for row in range(9)), **options)


@pytest.mark.parametrize(
    ("titles", "cells", "stimulus"),
    [
        ("Presented Media name", "a.png", "a.png"),
        ("Presented Media name\tPresented Stimulus name", "a.png\tkitchen", "kitchen"),
        ("Unknown title", "a.png", "report"),
    ],
)
def test_a_text_report_named_xls_gives_its_stimulus_or_says_that_it_has_none(titles, cells, stimulus, tmp_path):
    table = read(tmp_path, f"x\ty\t{titles}\n30\t40\t{cells}\n", "report.xls")
    assert [key.stimulus for key in table.scanpaths] == [stimulus]
    assert any("names no stimulus" in note for note in table.notes) == (stimulus == "report")


def test_a_file_is_not_converted_onto_itself(cli, tmp_path):
    (tmp_path / "gaze.csv").write_text(original := "x,y,pupil\n30,40,5\n")
    assert cli("data", "convert", "gaze.csv", "--out", "./gaze.csv", "--overwrite").returncode == 2
    assert (tmp_path / "gaze.csv").read_text() == original


@pytest.mark.parametrize(("title", "step"), [("t", 4), ("t", 1 / 60), ("T", 33), ("t_ms", 1), ("sample_time", 8)])
def test_samples_are_told_by_a_clock_of_any_name(tmp_path, title, step):
    xy = np.random.default_rng(0).normal(400, 30, (40, 2))
    (path := tmp_path / "gaze.csv").write_text(
        f"x,y,{title}\n" + "".join(f"{x},{y},{n * step}\n" for n, (x, y) in enumerate(xy))
    )
    with pytest.raises(InputError, match="raw samples"):
        read_gaze(path)


@pytest.mark.parametrize("column", [range(12), [230, 180, 400, 210, 190, 350, 120, 260, 300, 170, 220, 240]])
def test_a_t_that_is_no_clock_leaves_the_order_of_fixations(tmp_path, column):
    xs = [(n * 370) % 900 + 20 for n in range(12)]
    (path := tmp_path / "gaze.csv").write_text(
        "x,y,t\n" + "".join(f"{x},300,{t}\n" for x, t in zip(xs, column, strict=True))
    )
    assert [scanpath.xy[:, 0].tolist() for scanpath in read_gaze(path).scanpaths.values()] == [xs]


def test_a_plain_table_may_have_a_trial_of_one_fixation(tmp_path):
    rows = ["1,50,60,200", "1,300,80,250", "2,500,90,180", "1,70,400,310"]
    (path := tmp_path / "gaze.csv").write_text("\n".join(["fixation_index,x,y,duration", *rows]))
    assert [len(scanpath) for scanpath in read_gaze(path).scanpaths.values()] == [1, 2, 1]
