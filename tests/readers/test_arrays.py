"""The arrays and data sets of other libraries, as one vector and as the rows of a batch."""

import io
from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse
import sympy
import xarray
from PIL import Image

import aae
from aae.readers.vectors.images import as_pixels
from aae.readers.vectors.read import as_vector
from aae.readers.vectors.rows import as_rows
from aae.targets.images import ImageForm, as_picture
from tests.readers.samples import refusal
from tests.readers.test_tables import FEATURES, PIXELS, X, rows, values


class Torch:
    """The public protocol of PyTorch's tensors, which NumPy cannot convert by itself."""

    def __init__(self, array, is_sparse=False, requires_grad=True):
        self.array, self.is_sparse, self.requires_grad = np.asarray(array), is_sparse, requires_grad
        self.shape = self.array.shape

    def __iter__(self):
        return (Torch(row, self.is_sparse) for row in self.array)

    def __array__(self, dtype=None, copy=None):
        raise RuntimeError("Can't call numpy() on Tensor that requires grad.")

    def __dlpack__(self):
        raise BufferError("Can't export tensors that require gradient.")

    def to_dense(self):
        return Torch(self.array)

    def detach(self):
        return Torch(self.array, self.is_sparse, False)

    def cpu(self):
        return self

    def numpy(self, force=False):
        if self.is_sparse or (self.requires_grad and not force):
            raise RuntimeError("Use to_dense() or detach() first.")
        return self.array


class Dataset:
    """Has a length and items, and no iterator."""

    def __init__(self, sample=lambda row: (row, 0)):
        self.sample = sample

    def __len__(self):
        return len(X)

    def __getitem__(self, index):
        return self.sample(Torch(X[index % len(X)]))


class DataLoader(SimpleNamespace):
    def __iter__(self):
        return iter(self.items)


@pytest.fixture(scope="module")
def tf():
    import tensorflow

    return tensorflow


def test_tensors_serve_wherever_numbers_do(tf):
    nested = [list(row) for row in Torch(X)]
    sparse = Torch(X, is_sparse=True), tf.sparse.from_dense(X)
    for data in (Torch(X), list(Torch(X)), nested, *sparse, tf.constant(X), tf.Variable(X)):
        np.testing.assert_allclose(values(data), X)
        assert rows(data).tolist() == X.tolist()
    assert as_vector({1: Torch(3.0), 2: Torch(4.0)}).values.tolist() == [0.6, 0.8]
    ramp = aae.Function(lambda x: Torch(x), (Torch(1.0), Torch(5.0)), 2)
    np.testing.assert_allclose(values(ramp), [1, 2, 3, 4])
    np.testing.assert_allclose(values(aae.MatrixProductState([Torch([3.0, 4.0])])), [3, 4])
    prices = Torch(abs(X) + 10)
    for data in (prices, list(prices), dict(zip("abcd", Torch(prices.array.T), strict=True))):
        assert aae.read_prices(data).to_numpy().tolist() == prices.array.tolist()


def test_a_mask_within_a_list_counts():
    assert "missing value at index (0, 1)" in refusal(as_vector, [np.ma.array([1, 2], mask=[0, 1])])


def test_bytes_are_white_at_255_in_every_library(tf):
    form = ImageForm("frqi")
    for images in (Torch(PIXELS), tf.constant(PIXELS), [pl.Series(row) for row in PIXELS]):
        batch = as_rows(images, form)
        assert batch[0].form.white == 255 == form.target(as_pixels(next(iter(images)))).form.white


def test_data_sets_give_their_samples(tf, log):
    labels, slices = np.arange(3), tf.data.Dataset.from_tensor_slices
    plain = [Torch(X[:2]), Torch(X[2:])]
    for data in (DataLoader(items=plain, batch_sampler=[]), slices(X), slices(X).batch(2)):
        assert rows(data).tolist() == X.tolist()
    assert not log.text
    loader = DataLoader(items=[[each, Torch([0])] for each in plain], batch_sampler=[])
    for data in (
        loader,
        Dataset(),
        zip(X, labels, strict=True),
        slices((X, labels)).batch(2),
    ):
        log.clear()
        assert rows(data).tolist() == X.tolist()
        assert log.text.count("Skipped the label") == 1
    for data in ([{"x": row, "y": 0} for row in X], slices({"x": X, "y": labels}).batch(2)):
        assert "one of x, y" in refusal(rows, data)
        assert rows(data, column="x").tolist() == X.tolist()
    assert rows([(X[0], X[1])]).shape == (1, 2, 4)


def test_minibatches_that_nothing_announces_draw_a_warning(tf, log):
    items = tf.data.Dataset.from_tensor_slices(X).batch(3, drop_remainder=True)
    for data in (items, iter(items)):
        log.clear()
        rows(data)
        assert "(row for one in items for row in one)" in log.text
    assert rows(row for one in items for row in one).tolist() == X.tolist()
    rows(labelled := [(X, np.arange(3))])
    assert "(row for one in items for row in one[0])" in log.text
    assert rows(row for one in labelled for row in one[0]).tolist() == X.tolist()
    rows(iter(chunks := [FEATURES, FEATURES]))
    assert "pandas.concat(items)" in log.text
    assert rows(pd.concat(chunks)).tolist() == 2 * X.tolist()


def test_labels_beside_the_rows_are_skipped_aloud(log):
    labels = [0, 1, 1]
    for data in (
        (X, labels),
        [Torch(X), Torch(np.eye(3))],
        (FEATURES, pd.Series(labels)),
        (scipy.sparse.csr_array(X), np.array(labels)),
        zip(X.tolist(), labels, strict=True),
        enumerate(X),
        DataLoader(items=[[list(Torch(X.T)), Torch(labels)]], batch_sampler=[]),
        FEATURES.iterrows(),
        Dataset(lambda row: (row, np.ones(4))),
    ):
        log.clear()
        assert rows(data).tolist() == X.tolist()
        assert "label" in log.text and len(log.records) == 1


def test_matrices_of_any_kind_give_their_rows(log):
    collated = DataLoader(items=[list(Torch(X.T))], batch_sampler=[])  # as rows that are lists are
    labelled = xarray.DataArray(X, dims=("sample", "feature"), coords={"feature": list("pqrs")})
    for data in (
        *(scipy.sparse.dok_array(X), sympy.Matrix(X), X.view(np.matrix)),
        *(labelled, labelled.to_dataset(name="x"), {"x": X}),
    ):
        assert rows(data).tolist() == X.tolist()
        np.testing.assert_allclose(values(data), X)
    for data in (collated, Dataset(lambda row: (row,))):
        assert rows(data).tolist() == X.tolist()
    assert not log.text
    assert "path of a file" in refusal(rows, io.StringIO("1,2"))


def test_the_columns_of_an_array_are_chosen_by_number(tmp_path):
    np.save(tmp_path / "x.npy", X)
    for data in (X, X.tolist(), Torch(X), scipy.sparse.csr_array(X), tmp_path / "x.npy"):
        for read in (rows, aae.read_vector):
            assert read(data, column=[4, 1]).tolist() == X[:, [3, 0]].tolist()
            assert read(data, exclude=[1, 3]).tolist() == X[:, [1, 3]].tolist()
            assert "from 1 to 4" in refusal(read, data, column="p")
        assert aae.read_vector(data, column=2).tolist() == X[:, 1].tolist()


def test_a_row_may_be_whatever_a_vector_may_be(save):
    kinds = [
        {"01": 3, "11": 4},
        pd.Series({"01": 3, "11": 4}),
        pd.DataFrame({"state": ["01", "11"], "amplitude": [3, 4]}),
        scipy.sparse.csr_array([[0, 3, 0, 4]]),
        aae.Function(lambda x: x % 2 * (x + 5) / 2, (0, 4), 2),
        aae.MatrixProductState([np.diag([3, 4]), [[0, 1], [0, 1]]]),
        save("0\n3\n0\n4\n"),
    ]
    np.testing.assert_allclose(rows(kinds), [[0, 3, 0, 4]] * len(kinds), atol=1e-12)
    assert rows([{0: 2}, {3: 5}]).tolist() == [[2, 0, 0, 0], [0, 0, 0, 5]]
    images = PIXELS.reshape(5, 4, 4)
    assert rows([(Image.fromarray(image), "cat") for image in images]).tolist() == images.tolist()
    assert "Row 1: A sparse vector has the index -1" in refusal(rows, [[1, 2], {-1: 2}])


def test_a_sparse_batch_is_measured_before_it_is_written_out():
    def matrix(*shape):
        return scipy.sparse.coo_array(([1.0], ([0], [0])), shape=shape)

    assert "needs 34 qubits" in refusal(rows, matrix(3, 2**34))
    assert "temporary folder" in refusal(rows, matrix(2**30, 2**24))
    assert "needs 30 qubits" in refusal(rows, [{2**29: 1}])
    assert "{index: value}" in refusal(as_vector, range(2**30))
    assert as_vector({2**29: 1}).qubits == 30


@pytest.mark.parametrize(
    ("image", "shape"),
    [("frqi", (1, 6, 8)), ("frqi", (1, 4, 4)), ("mcrqi", (3, 5, 7)), ("amplitudes", (3, 8, 8))],
)
def test_channels_may_come_first(image, shape):
    form, first = ImageForm(image), np.random.default_rng(0).random(shape)
    target = as_rows([first], form)[0]
    np.testing.assert_allclose(target.dense(), form.target(np.moveaxis(first, 0, -1)).dense())
    recovered = target.recover(target.dense())
    np.testing.assert_allclose(as_picture(recovered), np.moveaxis(first, 0, -1))
    np.testing.assert_allclose(recovered.ravel(), first.ravel())


def test_a_tiny_image_with_two_layouts_draws_a_warning(log):
    images = np.ones((2, 3, 4, 4))
    as_rows(images, ImageForm("mcrqi"))
    assert log.text.count("numpy.moveaxis(image, -3, -1)") == 1
    assert as_rows(np.moveaxis(images, -3, -1), ImageForm("mcrqi"))[0].shape == (4, 4, 3)
    assert len(log.records) == 1
