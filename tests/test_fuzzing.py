"""Damaged copies of good input, from fixed seeds. A reader may refuse one, but may neither crash nor hang.

`FUZZ_ROUNDS` multiplies the number of copies.
"""

import io
import json
import os
import signal
import tomllib
import traceback
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from random import Random

import numpy as np
import pytest
from django.core.exceptions import ValidationError
from django.db import transaction
from openpyxl import Workbook

from analyses import load_study
from analyses.errors import StudyError
from analyses.formula import Node, Program, parse_lines
from analyses.study import parse_text
from analyses.tables import TableError, read_table
from tests.bundles import DATA, FORMAT_1, RESULT, STUDY, changed, unzipped, zipped
from uqweb.exports.importing import import_bundle
from uqweb.studies.editor.text import to_toml

pytestmark = pytest.mark.slow

TESTS = Path(__file__).parent
ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 1))
PATIENCE = 20  # seconds of this process's own CPU time, so a busy machine changes nothing
SCRAPS = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"#'()*+,-./0;<=>[\\]^_e{|}\xff"),
    *(
        text.encode()
        for text in ["1e999", "1e-999", "nan", "inf", "**", "²", "٣", "−", "±", "\ufeff", "\u2028", " and "]
    ),
    b"9" * 5000,
    b"(" * 500,
    b"-" * 5000,
]
VALUES = [
    0,
    -1,
    1,
    0.5,
    1e308,
    -1e308,
    5e-324,
    2**63,
    10**400,
    True,
    "",
    "inf",
    "x",
    "\0",
    [],
    {},
    [[]],
    [0, 0],
    [1, 0],
]
VALUES += [[-1e308, 1e308], [1e-300, 1e300], float("nan"), float("inf"), None]


def damaged(content, random):
    content = bytearray(content)
    for _ in range(random.randint(1, 3)):
        start = random.randint(0, len(content))
        other, length = random.randint(0, len(content)), random.choice([0, 1, 1, 4, 40])
        content[start : start + length] = random.choice(
            [b"", random.choice(SCRAPS), random.choice(SCRAPS), random.randbytes(length), content[other : other + 20]]
        )
    return bytes(content)


def altered(document, random):
    """With a key removed, or its value swapped for an extreme one or another key's."""
    document = deepcopy(document)
    found = list(places(document))
    (holder, key), (other, other_key) = random.choice(found), random.choice(found)
    if random.random() < 0.1:
        del holder[key]
    else:
        holder[key] = deepcopy(other[other_key] if random.random() < 0.2 else random.choice(VALUES))
    return document


def places(holder):
    for key, value in holder.items() if isinstance(holder, dict) else enumerate(holder[:4]):
        yield holder, key
        if isinstance(value, dict | list):
            yield from places(value)


class Hang(BaseException):
    pass


def fuzz(read, make, refusal, copies):
    def give_up(*_):
        raise Hang

    crashes, accepted, before = {}, 0, signal.signal(signal.SIGVTALRM, give_up)
    for seed in range(copies * ROUNDS):
        given = make(Random(seed))
        signal.setitimer(signal.ITIMER_VIRTUAL, PATIENCE)
        try:
            with suppress(refusal):
                read(given)
                accepted += 1
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # a panic in compiled code is no `Exception`
            crashes.setdefault("".join(traceback.format_tb(error.__traceback__, -3)), f"Seed {seed}: {error!r:.300}")
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    signal.signal(signal.SIGVTALRM, before)
    assert not crashes, "\n".join(f"{what}\n{where}" for where, what in crashes.items())
    assert 0 < accepted < copies * ROUNDS


def studies():
    paths = [*TESTS.glob("uqweb/studies/*.toml"), *TESTS.glob("reference/*/*.toml")]
    documents = [tomllib.loads(path.read_text(encoding="utf-8")) for path in sorted(paths)]
    keys = ("inputs", "dependence", "model", "analyses")
    return [{key: one[key] for key in keys if key in one} for one in documents if len(one.get("inputs", ())) <= 20]


def test_the_formula_parser():
    formulas = [
        (study["model"]["formula"].encode(), study["inputs"])
        for study in studies()
        if study.get("model", {}).get("formula") and "inputs" in study
    ]

    def make(random):
        text, names = random.choice(formulas)
        return damaged(text, random).decode(errors="replace"), names

    def read(given):
        text, names = given
        for node in parse_lines(text, {name: Node("name", name=name) for name in names}).values():
            Program(node)(dict.fromkeys(names, np.array([-1.0, 0.0, 2.0])))

    fuzz(read, make, StudyError, 2000)


def test_the_study_loader():
    good = studies()

    def make(random):
        study = random.choice(good)
        if random.random() < 0.2:
            return damaged(to_toml(study).encode(), random).decode(errors="replace"), "toml"
        return json.dumps(altered(study, random)), "json"

    fuzz(lambda given: json.dumps(load_study(parse_text(*given)).document(), allow_nan=False), make, StudyError, 1500)


def test_the_table_reader():
    texts = [path.read_bytes() for path in sorted(TESTS.glob("reference/files/*")) if path.suffix != ".toml"]
    book = Workbook()
    for row in [["id", "Load [kN]"], *([f"S{number}", 1.2 + number] for number in range(4))]:
        book.active.append(row)
    book.save(file := io.BytesIO())
    parts = unzipped(file.getvalue())
    del parts["docProps/core.xml"]  # it holds the time

    def make(random):
        if random.random() < 0.7:
            return damaged(random.choice(texts), random)
        name = random.choice(["xl/worksheets/sheet1.xml"] * 5 + sorted(parts))
        return zipped(parts | {name: damaged(parts[name], random)})

    fuzz(lambda content: read_table(content, "table"), make, TableError, 1500)


def test_the_bundle_importer(owner):
    files = unzipped()

    def make(random):
        name = random.choice([None, "manifest.json", "manifest.json", RESULT, RESULT, STUDY, DATA])
        if name is None:
            return damaged(FORMAT_1.read_bytes(), random)
        if name.endswith(".json"):
            content = json.dumps(altered(json.loads(files[name]), random)).encode()
        else:
            content = damaged(files[name], random)
        return changed({name: content}, reseal=name != "manifest.json")

    def read(content):
        with transaction.atomic():
            import_bundle(user=owner, file=io.BytesIO(content))
            transaction.set_rollback(True)

    fuzz(read, make, ValidationError, 200)
