"""Chains on several threads may each give a kernel its cache at the same moment."""

import time
from concurrent.futures import ThreadPoolExecutor

import numba

from pfgcg.models.kernels import internals


def double(x):
    return 2 * x


def test_each_kernel_gets_its_own_folder_and_numbas_settings_are_put_back(tmp_path, monkeypatch):
    class SlowCache(internals._ForgivingCache):
        def __init__(self, function):
            time.sleep(0.02)  # lets the other threads in
            super().__init__(function)

    def cache_path(folder):
        return internals.with_cache(numba.njit(double), folder)._cache.cache_path

    monkeypatch.setattr(internals, "_ForgivingCache", SlowCache)
    monkeypatch.chdir(tmp_path)
    folders, users = [tmp_path / name for name in "abcd"], numba.config.CACHE_DIR
    with ThreadPoolExecutor(len(folders)) as threads:
        paths = list(threads.map(cache_path, folders))
    assert paths == [str(folder / "numba") for folder in folders]
    assert users == numba.config.CACHE_DIR
