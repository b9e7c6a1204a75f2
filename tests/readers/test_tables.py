"""A table means the same in every form, as one vector and as a batch."""

import ast
import gzip
import io
import re
import shlex
import struct

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pytest
import scipy.io
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import aae
from aae.readers.vectors.images import as_pixels
from aae.readers.vectors.read import as_vector
from aae.readers.vectors.rows import as_rows
from aae.targets.images import ImageForm
from tests.readers.samples import PRICES, assert_prices, refusal

X = np.array([[0.25, -1.5, 2.0, 0.5], [1.75, 0.5, -0.25, 3.0], [2.5, 1.25, 0.75, -2.0]])
FEATURES = pd.DataFrame(X, columns=list("pqrs"))
PIXELS = np.random.default_rng(0).integers(0, 256, (5, 16), np.uint8)
CLASSES = np.array([3, 0, 9, 3, 1], np.uint8)


def rows(data, form=None, **options):
    return as_rows(data, form, **options).numbers.array()


def values(data):
    target = as_vector(data)
    return target.recover(target.dense())


def remedy(message):
    """The keyword that a message gives for Python. Its form for the shell must mean the same."""
    typed, name, value = re.findall(r'("?dataset\.[^(]*) \(Python: (\w+)=([^)]+)\)', message)[-1]
    (override,) = OverridesParser.create().parse_overrides(shlex.split(typed))
    assert str(override.value()) == str(ast.literal_eval(value))
    return {name: ast.literal_eval(value)}


def forms(frame, folder):
    frame.to_csv(folder / "t.csv", index=False)
    frame.to_parquet(folder / "t.parquet")
    frame.to_excel(folder / "t.xlsx", index=False)
    arrow = pa.Table.from_pandas(frame)
    polars = pl.from_arrow(arrow)
    yield from (frame, polars, polars.lazy(), arrow, *arrow.to_batches())
    yield frame.to_records(index=False)
    yield from (frame.convert_dtypes(), pyarrow.dataset.dataset(arrow))
    yield from (folder / f"t.{suffix}" for suffix in ("csv", "parquet", "xlsx"))


@pytest.mark.parametrize(
    "labels",
    [
        {},
        {"id": [70311, 70012, 2**47], "label": [1, 0, 1]},
        {"sample_id": [12, 7, 30], "PassengerId": [5, 6, 9]},
        {"kind": ["fir", "yew", "fir"], "fraud": [True, False, True]},
        {"taken": pd.date_range("2021-03-01", periods=3)},
        {"note": [np.nan] * 3, "label": [np.nan] * 3},
        {"index": [40, 2, 17]},
    ],
    ids=str,
)
def test_labels_are_skipped_aloud_in_every_form(labels, tmp_path, log):
    for table in forms(FEATURES.assign(**labels), tmp_path):
        for read in (rows, values):
            log.clear()
            np.testing.assert_allclose(read(table), X, err_msg=repr(table))
            assert not labels or f": {', '.join(labels)}." in log.text


def test_records_are_tables(tmp_path, save, log):
    frame = FEATURES.assign(id=[4, 9, 2])
    np.save(tmp_path / "r.npy", frame.to_records(index=False))
    for table in (
        *(frame.to_dict("records"), frame.itertuples(), pl.from_pandas(frame).to_struct()),
        *([row for _, row in frame.iterrows()], tmp_path / "r.npy"),
        save(frame.to_json(), "columns.json"),
        save(frame.to_json(orient="records", lines=True), "lines.jsonl"),
    ):
        log.clear()
        assert rows(table).tolist() == X.tolist()
        assert "id." in log.text
    for unlike in (pd.Series({"c": 3.5, "d": 4.5}), [3.5, 4.5]):
        assert rows([pd.Series({"a": 1.5, "b": 2.5}), unlike]).tolist() == [[1.5, 2.5], [3.5, 4.5]]
    headings = pd.MultiIndex.from_product([[*"ab"], [1, 2]])
    assert rows(FEATURES.set_axis(headings, axis=1)).tolist() == X.tolist()


def test_named_vectors_are_not_taken_for_columns_or_rows_unasked():
    data = FEATURES.to_dict("list")
    assert re.search(r"DataFrame\(dict\(data\)\).*list\(data.values\(\)\)", refusal(rows, data))
    assert rows(pd.DataFrame(dict(data))).tolist() == X.tolist()
    assert rows(list(data.values())).tolist() == X.T.tolist()


def test_a_target_with_fractions_is_no_entry_of_a_row(log):
    frame = FEATURES.assign(target=[0.5, 1.5, 2.5])
    assert rows(frame).tolist() == X.tolist() and "labels in the table: target" in log.text
    assert rows(frame, column=list(frame)).shape == (3, 5)


@pytest.mark.parametrize(
    "labels", [{"y": [-1, 1, -1]}, {"Out come": [0, 1, 1], "fold": [2, 1, 2]}, {"größe": [7, 1, 2]}]
)
def test_whole_numbers_beside_measurements_are_named_with_a_remedy(labels, log):
    frame = FEATURES.assign(**labels)
    for data in (frame, frame.assign(kind="fir"), frame.to_numpy()):
        log.clear()
        rows(data)
        assert rows(data, **remedy(log.text)).tolist() == X.tolist()
    log.clear()
    rows(np.cos(np.outer([1, 2], range(5))))  # whose first column is 1 throughout
    assert not log.text


def test_arrays_that_were_printed_in_part_are_refused(save):
    long = pd.DataFrame({"doc": list("ab"), "vector": list(np.arange(4096).reshape(2, -1) / 7)})
    assert "into a list first" in refusal(rows, save(long.to_csv()))
    whole = long.assign(vector=long["vector"].map(np.ndarray.tolist))
    assert rows(save(whole.to_csv())).tolist() == whole["vector"].tolist()


def test_a_function_without_an_option_says_which_has_it(save):
    path = save(PRICES.mask(PRICES == 90.1).to_csv())
    assert " in aae.read_prices, " in refusal(aae.svd_entropy, path, method="exact")
    assert "aae.read_prices" not in refusal(aae.read_prices, path)
    mended = aae.svd_entropy(aae.read_prices(path, gaps="drop_dates"), method="exact")
    whole = aae.svd_entropy(PRICES[(PRICES != 90.1).all(axis=1)], method="exact")
    np.testing.assert_allclose(mended.table["exact"], whole.table["exact"])


def test_columns_are_chosen_and_left_out_in_every_form(tmp_path):
    for table in forms(FEATURES, tmp_path):
        for read in (rows, aae.read_vector):
            assert read(table, exclude=["q", 4]).tolist() == X[:, [0, 2]].tolist()
            assert read(table, column=["s", "p"]).tolist() == X[:, [3, 0]].tolist()
    assert "Python: exclude=...) to one of p, q" in refusal(rows, FEATURES, exclude="z")
    assert "No column" in refusal(rows, FEATURES, exclude="p,q,r,s")


@given(st.permutations([*"pqrs", "id", "name"]))
def test_labels_may_stand_anywhere(order):
    frame = FEATURES.assign(id=[9, 4, 6], name=list("abc"))[order]
    assert rows(frame).tolist() == frame.drop(columns=["id", "name"]).to_numpy().tolist()


def test_a_frame_keeps_its_type_and_loses_its_index(log):
    assert rows(FEATURES.set_axis(list("abc"))).tolist() == X.tolist()
    assert rows(FEATURES * 1j).tolist() == (X * 1j).tolist()
    assert rows(FEATURES > 0).tolist() == (X > 0).tolist()
    assert not log.text
    frame = pd.DataFrame(PIXELS).add_prefix("pixel").assign(label=CLASSES.astype(int))
    for table in (frame, pl.from_pandas(frame)):
        assert as_rows(table, ImageForm("frqi"))[0].form.white == 255
    assert "Row 1 has NaN" in refusal(rows, FEATURES.mask(FEATURES == 3))


def test_text_without_a_heading_is_skipped_wherever_it_stands(save, log):
    for place in range(5):
        lines = [",".join(np.insert(row.astype(str), place, "elm")) for row in X]
        assert rows(save("\n".join(lines))).tolist() == X.tolist()
        assert f"data.csv: {place + 1}." in log.text


@pytest.mark.parametrize("place", [0, -1])
@pytest.mark.parametrize("data", [PIXELS, np.linspace(0.1, 9.7, 30).reshape(5, 6).round(2)])
def test_a_class_without_a_known_heading_is_named_with_a_remedy(data, place, save, log):
    frame = pd.DataFrame(np.insert(data, data.shape[1] * -place, CLASSES, 1)).convert_dtypes()
    headed = frame.add_prefix("v").to_csv(index=False)
    for table in (save(frame.to_csv(header=False, index=False)), frame, save(headed, "h.csv")):
        log.clear()
        rows(table)
        options = remedy(log.text)
        log.clear()
        assert rows(table, **options).tolist() == data.tolist()
        assert "WARNING" not in log.text
    assert "exclude" in refusal(rows, frame.to_numpy(float), ImageForm("frqi", white=255))


def test_a_counting_column_is_named_with_a_remedy(save, log):
    path = save(FEATURES.to_csv(header=False))
    aae.read_vector(path)
    assert aae.read_vector(path, **remedy(log.text)).tolist() == X.tolist()


def test_a_column_of_arrays_holds_the_rows(tmp_path, save, log):
    frame = pd.DataFrame({"doc": list("abc"), "year": [1999, 2004, 2011], "vector": X.tolist()})
    frame.to_parquet(tmp_path / "e.parquet")
    texts = save(frame.to_csv(index=False)), save(frame.to_json(orient="records"), "e.json")
    for table in (frame, pl.from_pandas(frame), tmp_path / "e.parquet", *texts):
        log.clear()
        assert rows(table).tolist() == X.tolist(), table
        assert "doc, year" in log.text
        assert aae.read_vector(table, column="vector").tolist() == X.tolist()
    printed = pd.DataFrame({"doc": list("abc"), "vector": list(X)}).to_csv(index=False)
    for data in (frame["vector"], pl.Series(X.tolist()), pa.array(X.tolist()), save(printed)):
        assert rows(data).tolist() == X.tolist()
    both = pd.DataFrame({"title": list(X), "body": list(2 * X)})
    assert "one of title, body" in refusal(rows, both)
    assert rows(both, column="body").tolist() == (2 * X).tolist()


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize(("title", "header"), [("", True), ("Vectors\n\n", True), ("", False)])
def test_lists_in_cells_are_not_split(separator, title, header, save):
    frame = pd.DataFrame({"doc": list("abc"), "vector": X.tolist()})
    path = save(title + frame.to_csv(sep=separator, index=False, header=header))
    assert rows(path).tolist() == X.tolist()


def test_a_total_below_the_ids_is_no_row(save, log):
    text = FEATURES.assign(kind="fir").rename_axis("id").to_csv() + "Total,4.5,0.25,2.5,1.5,\n"
    assert rows(save(text)).tolist() == X.tolist() and "summary rows Total" in log.text


def test_damaged_records_are_refused_for_their_cause(save):
    assert "not valid JSON" in refusal(rows, save('[{"p": 1, "q": 2},]', "r.json"))
    text = '{"name": "a", "v": ["N/A", 1]}\n{"name": "b", "v": [2, 1]}\n'
    assert "Row 0 has the text 'N/A'" in refusal(rows, save(text, "r.jsonl"))


def test_images_in_cells(save, tmp_path):
    lines = [
        f"{c},{' '.join(map(str, row))},Training" for c, row in zip(CLASSES, PIXELS, strict=True)
    ]
    assert rows(save("\n".join(["emotion,pixels,Usage", *lines]))).tolist() == PIXELS.tolist()
    images, cells = PIXELS.reshape(5, 4, 4), []
    for image in images:
        Image.fromarray(image).save(stream := io.BytesIO(), "png")
        cells.append({"bytes": stream.getvalue(), "path": None})
    pd.DataFrame({"image": cells, "label": CLASSES}).to_parquet(tmp_path / "i.parquet")
    assert rows(tmp_path / "i.parquet").tolist() == images.tolist()


def test_named_arrays_and_their_columns(tmp_path):
    arrays = {"x_train": np.column_stack([CLASSES, PIXELS]), "y_train": CLASSES}
    np.savez(tmp_path / "d.npz", **arrays)
    scipy.io.savemat(tmp_path / "d.mat", arrays)
    for data in (tmp_path / "d.npz", tmp_path / "d.mat", arrays, np.load(tmp_path / "d.npz")):
        assert "one of x_train, y_train" in refusal(rows, data)
        assert rows(data, column="x_train", exclude=1).tolist() == PIXELS.tolist()
    path = tmp_path / "d.npz"
    assert "column=... in aae.read_vector" in refusal(as_vector, path)
    assert aae.read_vector(path, column="x_train", exclude=1).tolist() == PIXELS.tolist()
    assert "from 1 to 17" in refusal(rows, path, column="x_train", exclude="label")


@pytest.mark.parametrize(("code", "kind"), [(8, "u1"), (11, ">i2"), (13, ">f4")])
def test_idx_files(code, kind, save):
    images = PIXELS.reshape(5, 4, 4).astype(kind)
    content = struct.pack(">4B3I", 0, 0, code, 3, *images.shape) + images.tobytes()
    for path in (save(content, "idx3"), save(gzip.compress(content), "idx3.gz")):
        assert rows(path).tolist() == images.tolist() and rows(path).dtype == images.dtype
        assert aae.read_vector(path).tolist() == images.tolist()
    assert "not a readable IDX" in refusal(rows, save(content[:-4], "idx3"))


def test_an_image_in_an_array_file_keeps_its_white(tmp_path):
    np.save(tmp_path / "i.npy", PIXELS[0])
    assert ImageForm("frqi").target(as_pixels(tmp_path / "i.npy")).form.white == 255


@pytest.mark.parametrize("order", [["index", "value"], ["value", "index"]])
def test_a_sparse_vector_has_its_columns_in_either_order(order, tmp_path):
    frame = pd.DataFrame({"index": [9, 2**40 + 1], "value": [0.6, -0.8]})[order]
    for table in forms(frame, tmp_path):
        message = refusal(aae.read_vector, table)
        assert aae.read_vector(table, **remedy(message)).tolist() == [0.6, -0.8]
        vector = aae.read_vector(table, sparse=True)
        assert "sparse=True" in message and vector.indices.tolist() == [9, 2**40 + 1]
    states = pd.DataFrame({"amplitude": [0.6, 0.8], "state": ["001", "100"]})
    assert as_vector(states).indices.tolist() == [1, 4]


def bars(tickers, separator="."):
    scales = {"Open": 1.01, "High": 1.04, "Low": 0.97, "Close": 1.02, "Volume": 1e3, "Adjusted": 1}
    columns = {f"{t}{separator}{f}": PRICES[t] * s for t in tickers for f, s in scales.items()}
    return pd.DataFrame(columns)


@pytest.mark.parametrize("separator", [".", "_", " "])
@pytest.mark.parametrize(
    "extra", [{"signal": 2.5}, {"note": "a"}, {"XOM.SMA20": 80.5, "rate": 3.1}]
)
def test_an_unrelated_column_makes_no_stocks_of_bars(extra, separator, log):
    frame = bars(["XOM", "BRK.B"], separator).assign(**extra)
    assert_prices(aae.read_prices(frame), PRICES[["XOM", "BRK.B"]])
    assert all(name in log.text for name in extra)
    one = bars(["XOM"]).drop(columns=["XOM.Open", "XOM.Close"]).assign(SPY=PRICES["LOW"])
    assert list(aae.read_prices(one)) == ["XOM.Adjusted", "SPY"]


@pytest.mark.parametrize("levels", [["date", "ticker"], ["ticker", "date"]])
def test_merged_cells_hold_for_each_of_their_rows(levels, tmp_path):
    long = PRICES.rename_axis(columns="ticker").stack().rename("close").reorder_levels(levels)
    long.sort_index().to_excel(tmp_path / "p.xlsx")
    assert_prices(aae.read_prices(tmp_path / "p.xlsx")[list(PRICES)])


def test_prices_in_any_library():
    frame = pl.from_pandas(PRICES.reset_index())
    for table in (frame, frame.lazy(), frame.to_arrow()):
        assert_prices(aae.read_prices(table))


@pytest.mark.parametrize("heading", ["Date", "When"])
@pytest.mark.parametrize(
    ("year", "name"),
    [("112", "Taiwan"), ("2566", "Thailand"), ("1402", "Persian"), ("R5", "Japan")],
)
def test_another_calendar_is_named(year, name, heading, save):
    text = f"{heading},A,B\n" + "".join(f"{year}/03/2{day},1.5,2.5\n" for day in range(3))
    assert name in refusal(aae.read_prices, save(text))
    assert len(aae.read_prices(save(text.replace(year, "2023")))) == 3
