"""Times the table reader against `pandas.read_csv` told the dialect, and measures its peak memory.

    pip install pandas && python tests/benchmarks/read_table.py

The reader's time includes detection, the checksum and the numbers of every column. Times are the least CPU time
of three runs, taken by turns. Memory is the peak that Python and NumPy allocate, with the file's bytes.
"""

import io
import time
import tracemalloc
from functools import partial

import numpy as np
import pandas as pd

from analyses.tables import read_table

COLUMNS = 10
BLOCK = 100_000
DIALECTS = {
    "commas": (",".join(["%.4f"] * COLUMNS), ",", "."),
    "17 digits": (",".join(["%.17g"] * COLUMNS), ",", "."),
    "decimal commas": (";".join(["%.2f"] * COLUMNS), ";", ","),
    "quoted labels": (",".join(['"S%d"'] + ["%.4f"] * (COLUMNS - 1)), ",", "."),
    "spaces, exponents": (" ".join(["%13.6e"] * COLUMNS), r"\s+", "."),
}


def make_file(rows, line, separator, decimal):
    values = np.random.default_rng(0).normal(300, 100, (BLOCK, COLUMNS))
    block = "".join(line % tuple(row) + "\n" for row in values).replace(".", decimal)
    header = separator.replace(r"\s+", " ").join(f"x{index}" for index in range(COLUMNS))
    return f"{header}\n".encode() + block.encode() * (rows // BLOCK)


def with_reader(content):
    return [column.readings() for column in read_table(content, "big.csv").columns if column.kind == "number"]


def with_pandas(content, separator, decimal):
    return pd.read_csv(io.BytesIO(content), sep=separator, decimal=decimal)


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def peak_bytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main():
    print(f"{'dialect':18} {'rows':>9} {'file MB':>8} {'reader s':>9} {'pandas s':>9} {'ratio':>6} {'peak MB':>8}")
    for name, (line, separator, decimal) in DIALECTS.items():
        for rows in (BLOCK, 10 * BLOCK):
            content = make_file(rows, line, separator, decimal)
            works = partial(with_reader, content), partial(with_pandas, content, separator, decimal)
            own, theirs = np.min([[seconds(work) for work in works] for _ in range(3)], axis=0)
            size, peak = len(content) / 1e6, peak_bytes(partial(with_reader, content)) / 1e6
            print(f"{name:18} {rows:9} {size:8.0f} {own:9.2f} {theirs:9.2f} {own / theirs:6.1f} {size + peak:8.0f}")


if __name__ == "__main__":
    main()
