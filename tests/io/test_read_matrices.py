"""Matrices as text and in array files, for one network and for cohorts."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from reading_helpers import dense, interlayer, noted, write
from scipy import sparse
from scipy.io import savemat
from scipy.linalg import block_diag

import mmc_fast as mmc

# Subjects, layers, nodes, nodes. No matrix is symmetric, so a transposition shows.
STUDY = np.random.default_rng(0).random((4, 3, 6, 6)) * (1 - np.eye(6))
LAYERS = STUDY[0]
COUPLING = np.array([[0, 1, 2], [3, 0, 4], [5, 6, 0]])
NAMES = list("fbadce")


def supra(layers):
    return block_diag(*layers) + np.kron(COUPLING, np.eye(len(layers[0])))


def cells(items, shape=(1, -1)):
    return np.fromiter(items, dtype=object).reshape(shape)


def structs(subjects):
    fields = [(name, object) for name in ("name", "age", "score", "bands")]
    return np.array([[("anon", 70, [1, 2], cells(layers)) for layers in subjects]], dtype=fields)


def save(folder, value):
    savemat(folder / "net.mat", value if isinstance(value, dict) else {"A": value})
    return folder / "net.mat"


def save_hdf5(path, variables):
    """Write the layout of MATLAB v7.3: reversed axes, and references for cells and structs."""
    h5py = pytest.importorskip("h5py")

    def references(group, name, values):
        store = group.file.require_group("#refs#")
        made = [put(store, str(next(numbers)), value).ref for value in values.flat]
        made = np.array(made, dtype=h5py.ref_dtype).reshape(values.shape)
        return group.create_dataset(name, data=made.T, dtype=h5py.ref_dtype)

    def put(group, name, value):
        if sparse.issparse(value):
            item, kind, value = group.create_group(name), "double", sparse.csc_array(value)
            item.attrs["MATLAB_sparse"] = value.shape[0]
            item.update(
                data=value.data, ir=value.indices.astype("u8"), jc=value.indptr.astype("u8")
            )
        elif isinstance(value, str):
            item, kind = group.create_dataset(name, data=np.ones((4, 4), "u2")), "char"
        elif (value := np.atleast_2d(value)).dtype.names:
            item, kind = group.create_group(name), "struct"
            for field in value.dtype.names:
                references(item, field, value[field])
        elif value.dtype == object:
            item, kind = references(group, name, value), "cell"
        else:
            item, kind = group.create_dataset(name, data=value.T), "double"
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    numbers = iter(range(10**6))
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize("saver", [savemat, save_hdf5])
@pytest.mark.parametrize(
    "value",
    [
        LAYERS,
        LAYERS.transpose(1, 2, 0),
        cells(LAYERS),
        cells(map(sparse.csc_array, LAYERS), (-1, 1)),
    ],
    ids=["layers first", "layers last", "cells", "sparse cells"],
)
def test_matlab_layers(tmp_path, saver, value):
    saver(tmp_path / "net.mat", {"A": value, "note": "text", "years": np.arange(3.0)})
    assert_array_equal(dense(mmc.read(tmp_path / "net.mat")), LAYERS)


def test_numpy_files(tmp_path):
    np.save(tmp_path / "net.npy", np.asfortranarray(LAYERS))
    assert_array_equal(dense(mmc.read(tmp_path / "net.npy")), LAYERS)
    paths = [tmp_path / f"{name}.npz" for name in "abc"]
    for path, layer in zip(paths, LAYERS, strict=True):
        sparse.save_npz(path, sparse.csr_array(layer))
    assert_array_equal(dense(mmc.read(paths)), LAYERS)


def test_variable_picks_among_arrays(tmp_path):
    np.savez(path := tmp_path / "net.npz", stack=LAYERS, x=LAYERS[0], y=LAYERS[1])
    with pytest.raises(mmc.InputError, match="variable="):
        mmc.read(path)
    assert_array_equal(dense(mmc.read(path, variable="stack")), LAYERS)
    net = mmc.read(path, variable=["y", "x"])
    assert_array_equal(dense(net), LAYERS[[1, 0]])
    assert list(net.layer_names) == ["y", "x"]


def test_supra_adjacency(tmp_path):
    np.savetxt(tmp_path / "supra.csv", supra(LAYERS), delimiter=",")
    for path in (tmp_path / "supra.csv", save(tmp_path, sparse.csc_array(supra(LAYERS)))):
        net = mmc.read(path, n_layers=3)
        assert_array_equal(dense(net), LAYERS)
        assert_array_equal(interlayer(net), [COUPLING] * 6)
        for n_layers, message in [(None, "n_layers="), (4, "divide"), (2, "not a multiplex")]:
            with pytest.raises(mmc.InputError, match=message):
                mmc.read(path, n_layers=n_layers)


def test_a_cube_needs_its_axes(tmp_path):
    cube = LAYERS[:, :3, :3]
    with pytest.raises(mmc.InputError, match='axes="lnn" or axes="nnl"'):
        mmc.read(save(tmp_path, cube))
    assert_array_equal(dense(mmc.read(save(tmp_path, cube), axes="nnl")), cube.transpose(2, 0, 1))


def test_correlation_matrices(tmp_path):
    path = save(tmp_path, np.array([[[np.inf, -0.5, 0.2], [-0.5, 1, 0], [0.2, 0, 1]]] * 2))
    with pytest.raises(mmc.InputError, match=r"layer 1, row 1, column 1.*drop_diagonal=True"):
        mmc.read(path)
    with pytest.raises(mmc.InputError, match=r'row 1, column 2.*4 negative.*negative="clip"'):
        mmc.read(path, drop_diagonal=True)
    for negative, first_row in [("clip", [0, 0, 0.2]), ("abs", [0, 0.5, 0.2])]:
        net = mmc.read(path, drop_diagonal=True, negative=negative)
        assert dense(net)[1, 0].tolist() == first_row
        assert noted(net, "4 negative weights")
        assert not net.directed


@pytest.mark.parametrize("diagonal", [0, 1, np.nan])
def test_nodes_that_were_not_measured(tmp_path, diagonal):
    holes, kept = LAYERS.copy(), [0, 2, 3, 5]
    for layer, node in [(0, 1), (2, 4)]:
        holes[layer, node] = holes[layer, :, node] = np.nan
        holes[layer, node, node] = diagonal
    np.save(path := tmp_path / "net.npy", holes)
    net = mmc.read(path, missing="drop")
    assert_array_equal(dense(net), LAYERS[:, kept][:, :, kept])
    assert list(net.nodes) == kept and noted(net, "1, 4")
    assert_array_equal(dense(mmc.read(path, missing="zero")), np.nan_to_num(holes))
    np.save(path, supra(holes))
    net = mmc.read(path, n_layers=3, missing="drop")
    assert_array_equal(dense(net), LAYERS[:, kept][:, :, kept])
    assert_array_equal(interlayer(net), [COUPLING] * 4)


@pytest.mark.parametrize(("other", "words"), [(1, "the same nodes"), (2, "different nodes")])
def test_a_cohort_says_whether_subjects_lose_different_nodes(tmp_path, other, words):
    study = STUDY[:2].copy()
    study[0, 0, 1] = study[1, 2, other] = np.nan
    np.save(tmp_path / "study.npy", study)
    assert noted(mmc.read_cohort(tmp_path / "study.npy", 3, missing="drop"), words)


@pytest.mark.parametrize("size", [3, 70])
@pytest.mark.parametrize("sides", [["id", "name"], ["name", "id"]])
def test_two_columns_of_labels(tmp_path, size, sides):
    names, matrix = [f"r{k}" for k in range(size)], np.random.default_rng(0).random((size, size))
    frame = pd.DataFrame(matrix, columns=names).assign(id=range(size), name=names)
    frame.set_index(sides).to_csv(tmp_path / "m.csv")
    net = mmc.read(tmp_path / "m.csv", n_layers=1)
    assert_array_equal(dense(net)[0], matrix)
    assert list(net.nodes) == names


def test_one_triangle_needs_a_direction(tmp_path):
    path = save(tmp_path, upper := np.triu(LAYERS))
    with pytest.raises(mmc.InputError, match="directed=False"):
        mmc.read(path)
    assert_array_equal(dense(mmc.read(path, directed=False)), upper + upper.transpose(0, 2, 1))


@pytest.mark.parametrize(
    "saved",
    [
        {"header": False, "index": False},
        {"header": False, "index": False, "sep": ";", "decimal": ","},
        {"header": False, "sep": "\t"},
        {"index": False},
        {"index_label": "region"},
        {"index_label": False, "sep": " "},
        {},
    ],
)
@pytest.mark.parametrize("size", [5, 6])
def test_text_matrices(tmp_path, saved, size):
    names, layers = NAMES[:size], LAYERS[:, :size, :size]
    for k, layer in enumerate(layers):
        pd.DataFrame(layer, names, names).to_csv(tmp_path / f"band{k}.csv.gz", **saved)
    net = mmc.read(tmp_path)
    assert_array_equal(dense(net), layers)
    assert list(net.layer_names) == ["band0", "band1", "band2"]
    if saved.get("header", True) or saved.get("index", True):
        assert list(net.nodes) == names


@pytest.mark.parametrize("index", [True, False])
def test_text_matrices_with_numbers_for_labels(tmp_path, index):
    for k, layer in enumerate(LAYERS):
        pd.DataFrame(layer).to_csv(tmp_path / f"{k}.csv", index=index)
    assert_array_equal(dense(mmc.read(tmp_path)), LAYERS)


def test_text_matrix_with_a_title_and_a_named_corner(tmp_path):
    path = write(tmp_path, "m.csv", "Trade in 2020\nid,7,8,9\n7,0,1,2\n8,3,0,4\n9,5,6,0\n")
    net = mmc.read(path, n_layers=1)
    assert dense(net)[0].tolist() == [[0, 1, 2], [3, 0, 4], [5, 6, 0]]
    assert net.nodes == (7, 8, 9)
    assert noted(net, "title")


def test_text_matrices_are_aligned_by_label(tmp_path):
    frame = pd.DataFrame(LAYERS[0], NAMES, NAMES)
    frame.to_csv(tmp_path / "a.csv")
    frame.loc[sorted(NAMES), NAMES[::-1]].to_csv(tmp_path / "b.csv")
    assert_array_equal(dense(mmc.read(tmp_path)), LAYERS[[0, 0]])


def test_a_small_matrix_may_be_an_edge_list(tmp_path):
    paths = [write(tmp_path, name, "0 1 2\n1 0 1\n2 1 0\n") for name in "ab"]
    with pytest.raises(mmc.InputError, match='format="matrix" or format="layer"'):
        mmc.read(paths)
    assert dense(mmc.read(paths, format="matrix"))[0].tolist() == [[0, 1, 2], [1, 0, 1], [2, 1, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1,2\n1,0,1\n", "must be square"),
        ("0,1,2\n1,0,1\n2,,0\n", "line 3: column 2 is empty"),
        ("0,1,2\n\n1,0,-1\n2,1,0\n", "line 3, column 3: .*negative"),
        (",a,b\na,0,1\nc,1,0\n", "not labelled as the rows"),
    ],
)
def test_broken_text_matrices(tmp_path, text, message):
    with pytest.raises(mmc.InputError, match=message):
        mmc.read(write(tmp_path, "m.csv", text), format="matrix", n_layers=1)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (np.ones((2, 3, 4)), "no square matrix"),
        (LAYERS * 1j, "real numbers"),
        (cells([np.eye(2), np.eye(3)]), "layer 2: has 3 nodes"),
        (cells([np.eye(2), "text"]), r"A\{2\}"),
    ],
)
def test_arrays_that_are_no_network(tmp_path, value, message):
    with pytest.raises(mmc.InputError, match=message):
        mmc.read(save(tmp_path, value))


@pytest.mark.parametrize("name", ["net.npy", "net.npz", "net.mat"])
def test_damaged_array_files(tmp_path, name):
    np.save(tmp_path / "net.npy", LAYERS)
    np.savez(tmp_path / "net.npz", LAYERS)
    save(tmp_path, LAYERS)
    with pytest.raises(mmc.InputError, match="damaged"):
        mmc.read(write(tmp_path, name, (tmp_path / name).read_bytes()[:300]))


class _Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(tmp_path):
    trap = _Trap(tmp_path / "sprung")
    np.save(tmp_path / "a.npy", cells([trap]))
    np.savez(tmp_path / "b.npz", cells([trap]))
    write(tmp_path, "c.npy", pickle.dumps(trap))
    for name in ("a.npy", "b.npz", "c.npy"):
        with pytest.raises(mmc.InputError, match="pickle"):
            mmc.read(tmp_path / name)
    assert not trap.path.exists()


@pytest.mark.parametrize(
    ("value", "options"),
    [
        (STUDY, {"n_layers": 3}),
        (STUDY.transpose(2, 3, 1, 0), {"n_layers": 3}),
        (STUDY.transpose(1, 0, 2, 3), {"axes": "lsnn"}),
        (np.dstack([supra(layers) for layers in STUDY]), {"n_layers": 3}),
        (cells(map(supra, STUDY)), {"n_layers": 3}),
        (cells(STUDY), {}),
        (cells(map(cells, STUDY)), {}),
        (cells(STUDY.reshape(12, 6, 6), (4, 3)).T, {"n_layers": 3}),
    ],
)
def test_cohort_along_an_axis(tmp_path, value, options):
    path = save(tmp_path, value)
    cohort = mmc.read_cohort(path, **options)
    assert list(cohort) == ["1", "2", "3", "4"]
    assert_array_equal([dense(net) for net in cohort.values()], STUDY)
    assert not cohort.groups
    assert_array_equal(dense(mmc.read(path, subject=2, **options)), STUDY[1])
    with pytest.raises(mmc.InputError, match=r"4 subjects.*subject="):
        mmc.read(path, **options)


@pytest.mark.parametrize("value", [STUDY, LAYERS, cells(STUDY.reshape(12, 6, 6), (4, 3))])
def test_cohort_axes_are_not_guessed(tmp_path, value):
    with pytest.raises(mmc.InputError, match="n_layers="):
        mmc.read_cohort(save(tmp_path, value))


@pytest.mark.parametrize("saver", [savemat, save_hdf5])
def test_cohort_of_structs_in_groups(tmp_path, saver):
    saver(tmp_path / "study.mat", {"AD": structs(STUDY[:2] + np.eye(6)), "HC": structs(STUDY[2:])})
    cohort = mmc.read_cohort(tmp_path / "study.mat", drop_diagonal=True)
    assert cohort.groups == {"AD_1": "AD", "AD_2": "AD", "HC_1": "HC", "HC_2": "HC"}
    assert_array_equal([dense(net) for net in cohort.values()], STUDY)


def test_cohort_with_a_variable_for_each_group(tmp_path):
    path = save(tmp_path, {"old": STUDY[:2], "young": STUDY[2:]})
    cohort = mmc.read_cohort(path, 3, variable="young,old")
    assert list(cohort.groups.values()) == ["young", "young", "old", "old"]
    assert_array_equal(dense(cohort["young_2"]), STUDY[3])


def test_field_picks_among_a_structs_matrices(tmp_path):
    path = save(tmp_path, {"net": {"coherence": LAYERS, "phase": STUDY[1]}})
    with pytest.raises(mmc.InputError, match="field="):
        mmc.read(path)
    assert_array_equal(dense(mmc.read(path, field="phase")), STUDY[1])
