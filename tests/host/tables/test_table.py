import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from blimpctl.errors import BlimpError
from blimpctl.tables import read_table
from blimpctl.tables.poses import XYZ, length_column, time_column
from blimpctl.tables.sheet import TABLE_LIMIT_BYTES

COLUMNS = (*map(length_column, XYZ), time_column(required=False))
CLEAN = "name,x,y,z\nDépart,0,0.5,-1.25\nTür,1.5,2,-1\n"
POINTS = [[0, 0.5, -1.25], [1.5, 2, -1]]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        path = tmp_path / "table.csv"
        path.write_bytes(text.encode(encoding))
        return read_table(path, COLUMNS, headless=XYZ, **options)

    return read


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850", "mac-roman"]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end(read, encoding, ending):
    assert read(CLEAN.replace("\n", ending), encoding).stack(XYZ).tolist() == POINTS


SAME = {
    "semicolons and decimal commas": "x;y;z\n0;0,5;-1,25\n1,5;2;-1\n",
    "tabs and decimal commas": "X\tY\tZ\n0\t0,5\t-1,25\n1,5\t2\t-1\n",
    "quoted decimal commas": 'x,y,z\n0,"0,5","-1,25"\n"1,5",2,-1\n',
    "both decimal marks": "x;y;z\n0;0,5;-1.25\n1.5;2;-1\n",
    "aligned with spaces": "# x (m)  y (m)  z (m)\n  0    .5   -1.25\n  1.5  2.   -1\n",
    "separator hint": "sep=;\nx;y;z\n0;0.5;-1.25\n1.5;2;-1\n",
    "title and blank rows": "Flight 3, hall B,,\n,,\n\nx,y,z\n\n0,0.5,-1.25\n,,\n1.5,2,-1\n,,\n",
    "comments": "# x, y, z\nx,y,z\n0,0.5,-1.25\n# 9,9,9\n1.5,2,-1 ,# end\n",
    "order and margin": ",Z,X,Y,\n,-1.25,0,0.5,\n,-1,1.5,2,\n",
    "units in titles": "x [mm],Y_cm,z in m\n0,50,-1.25\n1500,200,-1\n",
    "row of units": "x,y,z\n(mm),(mm),(mm)\n0,500,-1250\n1500,2000,-1000\n",
    "title on two lines": '"x\n(cm)","y\n(cm)","z\n(cm)"\n0,50,-125\n150,200,-100\n',
    "units in cells": "x,y,z\n0,50 cm,-1.25m\n1500 mm,2 m,-1 m\n",
    "thousands points": "x (mm);y (mm);z (mm)\n0;500,0;-1.250\n1.500;2.000,0;-1.000\n",
    "thousands commas": 'x (mm),y (mm),z (mm)\n0,500.0,"-1,250"\n"1,500","2,000.0","-1,000"\n',
    "thousands spaces": "x (mm);y (mm);z (mm)\n0;500;-1\u202f250\n1\u00a0500;2'000;-1 000\n",
    "three decimals": "x;y;z\n0,000;0,500;-1,250\n1,500;2,000;-1,000\n",
    "typography": "ｘ,y\u200b,z\n+0,5E-1,\u22121.25\n１.５,'2,\u20131\n",
    "no header": "0, 0.5, -1.25\n1.5, 2, -1\n",
    "repeated header": "x,y,z\n0,0.5,-1.25\nx,y,z\n1.5,2,-1\n",
    "footer": "name,x,y,z\na,0,0.5,-1.25\nb,1.5,2,-1\nTotal,1.5,2.5,-2.25\nMeasured on Monday\n",
    "markdown": "| x | y | z |\n|---|---|---|\n| 0 | 0.5 | -1.25 |\n| 1.5 | 2 | -1 |\n",
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_gives_the_clean_result(read, text):
    np.testing.assert_allclose(read(text).stack(XYZ), POINTS)


REFUSED = {
    "x;y;z\n1;2;3\n1,250;2;3\n": "line 3: 'x' is '1,250', which could be 1.25 or 1250",
    "x\ty\tz\n1.250\t2\t3\n": "line 2: .* could be 1.25 or 1250",
    "x;y;z\n0,5;2;3\n1.250;2;3\n": "line 3: .* could be 1.25 or 1250",
    "x;y;z\n0.25;563.813.782;3\n": "line 2: .*mangled",
    "x,y,z\n1,5,2,3\n": "line 2: there are 4 cells under 3 titles.*semicolons",
    "x,y,z\n1,,3\n": "line 2: 'y' has no value",
    "x y z time\n1 2 3 0\n1 3 5\n": "line 3: there are 3 cells under 4 titles",
    "x,y,z\n1,2,3\n#REF!,2,3\n": "line 3: 'x' is '#REF!'",
    "x,y,z\n1,2,3\n#####,2,3\n": "line 3: 'x' is '#####'",
    "id,x,y,z\n#1,1,2,3\n": "line 2: '#1' could be a label or a comment",
    "x,y,z\n1,2,3\n4;5;6\n": "line 3: ",
    "name,x,y,z\na,1,2,3\nb;4;5;6\n": "line 3: ",
    "name,x,y,z\na,1,2,3\nb,,,\nc,1,2,3\n": "line 3: 'b' is not a row of numbers",
    'x,y,z,note\n1,2,3,"open\n4,5,6,shut\n': "line 2: a quotation mark",
    "x;y;z\n01. Mai;2;3\n": "line 2: 'Mai' is not a unit",
    "x,y,z\n1_0,2,3\n": "line 2: .*not a number",
    "x,y,z\n10²,2,3\n": "line 2: .*not a number",
    "x,y,z\n1e999,2,3\n": "line 2: .*not a number",
    "x,y,z\n1 kg,2,3\n": "line 2: 'kg' is not a unit of x",
    "x,y,z\n1 cm,2 cm,3 cm\n4,5 cm,6 cm\n": "line 3: 'x' has no unit here",
    "x (yd),y,z\n1,2,3\n": r"line 1: 'x \(yd\)' is not in a known unit",
    "x (mm),y,z\n1,2,3\n": "line 1: 'y' names no unit, but the file speaks of mm",
    "All lengths in cm\nx,y,z\n1,2,3\n": "line 2: 'x' names no unit, but the file speaks of cm",
    "x,y,z\n1,2,3\nAll lengths in cm\n": "'x' names no unit, but the file speaks of cm",
    "x,y,z,(in mm)\n1,2,3\n": "'x' names no unit, but the file speaks of mm",
    "x (m),y (m),z (m)\nmm,mm,mm\n1,2,3\n": "line 2: 'mm' disagrees",
    "x,y,z,unit\n1,2,3,mm\n": "line 1: a column of units",
    "x,y,z,X\n1,2,3,4\n": "line 1: 'x' and 'X' could both be x",
    "1,2,3\nx,y,z\n4,5,6\n": "line 1: .*above the header",
    "time,x,y,z\n1:30,1,2,3\n": "line 2: .*hours:minutes:seconds",
    "0,1,2,3\n": "line 1: no header found",
    "lat,lon,alt\n52,16,3\n": "line 1: no header found",
    "Title\nx,y\n1,2\n": "line 2: no column is called z; the titles are 'x', 'y'",
    "x,y,z\n": "line 1: there are no rows",
    "\n": "the file is empty",
}


@pytest.mark.parametrize("text", REFUSED)
def test_refuses_with_the_line_and_the_cause(read, text):
    with pytest.raises(BlimpError, match=REFUSED[text]):
        read(text)


def test_times(read):
    assert read("t (min),x,y,z\n1.5,0,0,0\n")["time"].tolist() == [90]
    assert read("time,x,y,z\n0:01:30.5,0,0,0\n")["time"].tolist() == [90.5]
    assert read("time (µs),x,y,z\n2000000,0,0,0\n", "cp1252")["time"].tolist() == [2]


def test_the_user_may_name_a_unit_but_not_contradict_the_file(read):
    assert read("x,y,z\n1000,0,0\n", units={"x": "MM"})["x"].tolist() == [1]
    with pytest.raises(BlimpError, match="has x in cm, not in mm"):
        read("x (cm),y (cm),z (cm)\n1,0,0\n", units={"x": "mm"})


def test_lines_and_unused_columns_are_reported(read):
    table = read("Title\n\nx,y,z,speed,note\n1,2,3,4,a\n\n1,2,3,4,b\n")
    assert table.lines.tolist() == [4, 6]
    assert table.unused == ("speed",)


def test_the_search_for_a_header_is_bounded(read):
    assert read("\n" * 190 + CLEAN).stack(XYZ).tolist() == POINTS
    with pytest.raises(BlimpError, match="first 200 lines"):
        read("\n" * 210 + CLEAN)


def test_workbooks_and_huge_files_are_refused(tmp_path):
    with pytest.raises(BlimpError, match="save the sheet as CSV"):
        read_table(tmp_path / "route.XLSX", COLUMNS)
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(TABLE_LIMIT_BYTES + 1)
    with pytest.raises(BlimpError, match="16 MiB"):
        read_table(tmp_path / "huge.csv", COLUMNS)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    rows=st.lists(st.tuples(*[st.integers(-3_000_000, 3_000_000)] * 3), min_size=1, max_size=3),
    decimals=st.integers(0, 4),
    marks=st.sampled_from([".,", ",.", ", ", ".'"]),
    grouped=st.booleans(),
    separator=st.sampled_from(";\t"),
)
def test_any_locale_is_read_right_or_called_ambiguous(
    tmp_path_factory, rows, decimals, marks, grouped, separator
):
    values = np.round(np.array(rows) / 100, decimals)
    spelling = str.maketrans(".,", marks)
    cells = [[f"{x:{',' * grouped}.{decimals}f}".translate(spelling) for x in row] for row in values]
    path = tmp_path_factory.getbasetemp() / "locale.csv"
    path.write_text("\n".join(separator.join(row) for row in [XYZ, *cells]))
    try:
        np.testing.assert_allclose(read_table(path, COLUMNS).stack(XYZ), values)
    except BlimpError as error:
        assert "could be" in str(error)
        assert decimals == 3 or (decimals == 0 and grouped)
