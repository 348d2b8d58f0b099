import gc
import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")


def pytest_collection_finish():
    """Otherwise the collector walks all the libraries' objects again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


def pytest_collection_modifyitems(items):
    """The tests of real servers are long, and often wait, so others should run beside them."""
    items.sort(key=lambda item: item.path.parent.name != "system")
