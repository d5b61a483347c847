from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def samples():
    return Path(__file__).parent / "samples"


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a new file, and return its path."""

    def write_file(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file


@pytest.fixture
def save_v73():
    """Write matrices in the layout of MATLAB's save -v7.3."""
    h5py = pytest.importorskip("h5py")

    def save(path, matrices):
        with h5py.File(path, "w", userblock_size=512) as file:
            for name, matrix in matrices.items():
                if hasattr(matrix, "tocsc"):
                    node, columns = file.create_group(name), matrix.tocsc()
                    node.update(data=columns.data, ir=columns.indices, jc=columns.indptr)
                    node.attrs["MATLAB_sparse"] = matrix.shape[0]
                else:
                    node = file.create_dataset(name, data=np.transpose(matrix))
                node.attrs["MATLAB_class"] = np.bytes_("double")

    return save
