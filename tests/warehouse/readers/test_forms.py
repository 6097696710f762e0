"""Files as people save them."""

import csv
import io
import zipfile
from datetime import date
from unittest import mock

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.faults import Refusal
from schemas.settings.dat_layout import DatLayout
from tests.support.reading import dbase, faults, listed, read, reading, workbook
from warehouse.readers.forms import sheet, size_limits, text
from warehouse.store.parquet import table_digest
from warehouse.workspace.folder import read_file

HEADERS = ["trip", "date", "fisher", "unit", "species", "landed_kg", "nets"]
TRIPS = {"constants": {"fleet": "trap_net"}, "columns": {"effort_lifts": "nets"}}
EFFORT = {"constants": {"unit": "MH-1", "fleet": "gill_net"}, "columns": {"effort_m_gill_net": "net"}}

trips = st.lists(
    st.tuples(
        st.dates(date(1950, 1, 1), date(2049, 12, 31)),
        st.sampled_from(["0940", "CÔTÉ", "SMITH, J; SONS", 'THE "GULL"', "12"]),
        st.sampled_from(["MH-1", "MH-2"]),
        st.sampled_from(["lake trout", "walleye"]),
        st.integers(0, 10**8).map(lambda cents: cents / 100),
        st.none() | st.integers(0, 40),
    ),
    min_size=1,
    max_size=12,
).map(lambda rows: [[f"T{number}", *row] for number, row in enumerate(rows)])


def assert_same(found, rows):
    names = [*HEADERS[:-1], "effort_lifts"]
    assert [list(row) for row in zip(*(listed(found[name]) for name in names), strict=True)] == [
        [trip, pd.Timestamp(day), *rest] for trip, day, *rest in rows
    ]


@settings(max_examples=40)
@given(
    trips,
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from([",", ";", "\t", "|"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["%Y-%m-%d", "%d-%b-%y", "%B %d, %Y", "%Y%m%d"]),
    st.sampled_from(["", "NA", ".", "-"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from([str.upper, str.title, str]),
    st.booleans(),
    st.sampled_from([1, 1 << 16]),
)
def test_a_text_file_reads_back_with_its_lines(
    rows, encoding, delimiter, end, dates, missing, quoting, case, dressed, stretch
):
    marks = str.maketrans(".,", ",.") if delimiter == ";" else {}
    cells = [
        [
            trip,
            day.strftime(dates),
            fisher,
            case(unit),
            case(species),
            f"{kg:,.2f}".translate(marks),
            missing if nets is None else nets,
        ]
        for trip, day, fisher, unit, species, kg, nets in rows
    ]
    above, below = ([["Landings"], []], [[""] * 7, ["Total", "", "", "", "", "9", ""]]) if dressed else ([], [])
    file = io.StringIO()
    headers = [case(header.replace("_", " ")) for header in HEADERS]
    csv.writer(file, delimiter=delimiter, lineterminator=end, quoting=quoting).writerows(
        [*above, headers, *cells, *below]
    )
    # Short stretches and blocks take a small file the way of a large one.
    with mock.patch.multiple(text, SHORTEST_STRETCH=stretch, BLOCK_ROWS=5):
        found = reading(file.getvalue().encode(encoding), "commercial_trips", **TRIPS)
    assert found.faults == []
    assert_same(found.rows, rows)
    assert listed(found.rows.source_row) == list(range(len(above) + 2, len(above) + 2 + len(rows)))
    assert len(found.set_aside) == len(above) + len(below)
    assert found.packed.digest == table_digest(found.rows)


def as_excel(rows):
    return workbook({"Read me": [["Landings by trip"]], "Trips": [[], ["Landings"], HEADERS, *rows]})


def as_parquet(rows):
    return pd.DataFrame(rows, columns=HEADERS).to_parquet()


def as_dbase(rows):
    cells = [[trip, f"{day:%Y%m%d}", *("" if cell is None else cell for cell in rest)] for trip, day, *rest in rows]
    return dbase(dict(zip(HEADERS, "CDCCCNN", strict=True)), cells)


@pytest.mark.parametrize("write", [as_excel, as_parquet, as_dbase])
@settings(max_examples=12)
@given(trips)
def test_a_typed_file_reads_back(write, rows):
    assert_same(read(write(rows), "commercial_trips", decimal=",", **TRIPS), rows)


def test_faults_deep_in_a_large_file_are_given_their_own_lines():
    lines = ["trip,fisher,landed_kg", *(f'T{number},"Ames, C",{number % 90}.5' for number in range(30_000))]
    lines[9_000] = 'X1,"two\nlines",1'
    lines[12_000] = ""
    lines[20_000] = "X2,Ames,ten"
    lines[25_000] = "X3,Ames, C,4"
    constants = {"date": "2011-04-30", "unit": "MH-1", "fleet": "gill_net", "species": "LAT"}
    found = reading("\r\n".join(lines), "commercial_trips", constants=constants)
    assert [(fault.where, fault.what) for fault in found.faults] == [
        ('inbox/f, row 20002, column "landed_kg"', '"ten" is not a number.'),
        ("inbox/f, row 25002", "it has 4 cells, but the header has 3."),
    ]
    assert found.rows.set_index("trip").source_row[["T0", "X1", "T29999"]].tolist() == [2, 9001, 30002]


def test_every_row_is_used_or_set_aside_with_a_reason():
    file = "Net set\nyear,net\n,m\n2001,10\n\n# mended\nyear,net\n2002,20\nMH-1 Total,30\nSource: our logs\n"
    found = reading(file, "survey_effort", **EFFORT)
    assert listed(found.rows.source_row) == [4, 8]
    assert dict(found.set_aside[["source_row", "reason"]].itertuples(index=False)) == {
        1: "above the header",
        3: "units of measure",
        5: "blank",
        6: "a comment",
        7: "the header again",
        9: "a total",
        10: "a note under the table",
    }


def test_all_of_a_files_faults_are_given_at_once():
    file = "unit,Yr,yield_kg\nMH-1,2001,lots\nMH-9,2002,5\nMH-1,2003,-5\n"
    found = faults(file, "harvest", constants={"fleet": "gill_net"})
    assert [fault.partition(". ")[0] for fault in found] == [
        'inbox/f, row 1, column "year": the column is missing',
        'inbox/f, row 2, column "yield_kg": "lots" is not a number',
        'inbox/f, row 3, column "unit": "MH-9" is not a known unit',
        'inbox/f, row 4, column "yield_kg": "-5" is negative',
    ]
    assert found[0].endswith('Perhaps: `columns = { year = "Yr" }`')


def test_an_unquoted_thousand_is_not_read_as_two_cells():
    (fault,) = faults("year,net,note\n2001,900,\n2002,1,200,\n2003,800,\n", "survey_effort", **EFFORT)
    assert fault.startswith("inbox/f, row 3: it has 4 cells, but the header has 3.")


def test_a_quotation_mark_left_open_does_not_swallow_rows():
    with pytest.raises(Refusal, match="row 3: a quotation mark is never closed"):
        reading('year,net,note\n2001,10,a\n2002,20,"b\n2003,30,c\n', "survey_effort", **EFFORT)


def test_ages_across_the_columns():
    source = {"across": {"headers": "age", "cells": "fish"}, "constants": EFFORT["constants"]}
    rows = read("Year,Age 4,5,6+,Total\n2001,1,2,3,6\n2002,,5,0,5\n", "survey_catch", **source)
    assert rows[["year", "age", "fish", "source_row"]].to_numpy().tolist() == [
        [2001, 4, 1, 2], [2001, 5, 2, 2], [2001, 6, 3, 2], [2002, 5, 5, 3], [2002, 6, 0, 3]
    ]  # fmt: skip
    assert faults("year,4,5\n2001,1,x\n", "survey_catch", **source)[0].startswith('inbox/f, row 2, column "5": "x"')
    assert "cell 2 has no header" in faults("year,,5\n2001,1,2\n", "survey_catch", **source)[0]


def test_a_sheet_must_be_named_if_several_have_the_columns():
    book = workbook({"old": [["year", "net"], [2001, 1]], "new": [["year", "net"], [2001, 2]]})
    with pytest.raises(Refusal, match="all have the columns"):
        reading(book, "survey_effort", **EFFORT)
    rows = read(book, "survey_effort", sheet="New", **EFFORT)
    assert (listed(rows.effort_m_gill_net), listed(rows.source_sheet)) == ([2], ["new"])


def test_a_sheet_that_lacks_one_column_is_not_passed_over_and_any_other_is_named():
    full, less = [HEADERS, ["T1", "2011-04-30", "A", "MH-1", "LAT", 5, 1]], [[h for h in HEADERS if h != "fisher"]]
    with pytest.raises(Refusal, match="'2011', '2012' all have the columns"):
        reading(workbook({"2011": full, "2012": less}), "commercial_trips", **TRIPS)
    found = reading(workbook({"2011": full, "Codes": [["species", "name"]]}), "commercial_trips", **TRIPS)
    assert found.notes == ["Sheets not read: Codes."]


def test_workbook_cells_that_only_look_empty_are_refused():
    rows = [["year", "agency", "yield_kg", "effort"], [2001, "MDNR", "#DIV/0!", 1], [2002, None, "=1+1", 1]]
    book = workbook({"h": rows}, lambda book: book["h"].merge_cells("B2:B3"))
    assert [fault.what for fault in reading(book, "harvest", constants=EFFORT["constants"]).faults] == [
        '"#DIV/0!" is not a number.',
        "the cell is merged with the one above.",
        "its formula has never been calculated.",
    ]


def test_deleted_dbase_records_are_set_aside_and_a_cut_file_is_refused():
    file = dbase({"YEAR": "N", "NET": "N"}, [[2001, 10], [2002, 20], [2003, 30]], deleted={2})
    found = reading(file, "survey_effort", **EFFORT)
    assert (listed(found.rows.source_row), found.notes) == ([1, 3], ["Set aside as deleted: row 2."])
    with pytest.raises(Refusal, match="cut short"):
        reading(file[:-20], "survey_effort", **EFFORT)


DAT = "# years\n2001 2002\n# harvest\n10 20\n# effort\n1.5 2.5\n# ages 4 to 6\n1 2 3\n4 5 6  # revised\n999\n"
DAT_LAYOUT = DatLayout(
    entries=["first", "last", "catch(year)", "effort(year)", "aged(year, age)", "check"],
    ranges={"year": ("first", "last"), "age": (4, 6)},
)


def test_an_admb_file_is_read_by_its_layout():
    source = {"dat_layout": DAT_LAYOUT, "constants": EFFORT["constants"]}
    rows = read(DAT, "harvest", columns={"yield_kg": "catch"}, **source)
    assert rows[["year", "yield_kg", "effort"]].to_numpy().tolist() == [[2001, 10, 1.5], [2002, 20, 2.5]]
    rows = read(DAT, "survey_catch", columns={"fish": "aged"}, **source)
    assert rows[["year", "age", "fish", "source_row"]].to_numpy().tolist()[2:4] == [[2001, 6, 3, 8], [2002, 4, 4, 9]]
    (fault,) = faults(DAT.replace("10 20", "10 -20"), "harvest", columns={"yield_kg": "catch"}, **source)
    assert fault.startswith('inbox/f, row 4, column "catch": "-20" is negative.')


@pytest.mark.parametrize(("harvest", "message"), [("10", 'ends within "check"'), ("10 20 30", "1 more numbers")])
def test_an_admb_file_with_a_number_too_few_or_too_many_is_refused(harvest, message):
    with pytest.raises(Refusal, match=message):
        reading(DAT.replace("10 20", harvest), "harvest", dat_layout=DAT_LAYOUT, constants=EFFORT["constants"])


def test_files_beyond_the_limits_are_refused(tmp_path, monkeypatch):
    with pytest.raises(Refusal, match="1,002 columns, and the limit is 1,000"):
        reading("year,net" + ",x" * 1000, "survey_effort", **EFFORT)
    stray = workbook({"s": [["year", "net"], [2001, 1]]}, lambda book: book["s"].cell(1_000_000, 900, "x"))
    with pytest.raises(Refusal, match="1,000,000 rows by 900 columns"):
        reading(stray, "survey_effort", **EFFORT)

    monkeypatch.setattr(size_limits, "UNZIPPED_BYTES", 1000)
    monkeypatch.setattr(size_limits, "FILE_BYTES", 100)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 1001)
    with pytest.raises(Refusal, match="it unzips to"):
        reading((tmp_path / "big.xlsx").read_bytes(), "survey_effort", **EFFORT)
    with pytest.raises(Refusal, match="Split it"):
        read_file(tmp_path, "big.xlsx")


def test_the_blank_rows_before_a_stray_cell_are_converted_once_and_keep_their_numbers():
    stray = workbook({"s": [["year", "net"], [2001, 1], [], [2002, 3]]}, lambda book: book["s"].cell(5000, 9, "stray"))
    with mock.patch.object(sheet, "Cells", wraps=sheet.Cells) as cells:
        found = reading(stray, "survey_effort", **EFFORT)
    assert max(len(call.args[0]) for call in cells.of.call_args_list) == 5
    assert (listed(found.rows.source_row), listed(found.rows.effort_m_gill_net)) == ([2, 4], [1, 3])
    assert found.set_aside.reason.value_counts().to_dict() == {"blank": 4996, "a note under the table": 1}


@pytest.mark.parametrize(
    ("values", "settings", "warned"),
    [
        (["1.200", 35], {}, True),
        (["1.200", "35"], {}, True),
        (["1.200", 35], {"decimal": "."}, False),
        (["1.200", "35.000"], {}, False),
        (["1.200", 35, "0.5"], {}, False),
        ([1.234, 35], {}, False),
    ],
)
def test_points_that_may_mark_thousands_get_a_warning(values, settings, warned):
    book = workbook({"s": [["year", "net"], *([2001 + at, value] for at, value in enumerate(values))]})
    said = reading(book, "survey_effort", **EFFORT, **settings).warnings
    assert ["it may be 1200" in each for each in said] == [True] * warned
