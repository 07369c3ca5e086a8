"""Whole programs in ordinary Dyalog style, against the same jobs done in Python."""

import itertools
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

PROGRAMS = Path(__file__).parent / "programs"


@pytest.fixture
def load(apl):
    def load(name):
        apl.run((PROGRAMS / f"{name}.apl").read_text("utf-8"))
        return apl

    return load


def test_life(load):
    apl = load("life")
    board = np.random.default_rng(1).integers(0, 2, (9, 11))
    expected = board
    for _ in range(5):
        total = sum(
            np.roll(expected, shift, (0, 1)) for shift in itertools.product((-1, 0, 1), repeat=2)
        )
        expected = (total == 3) | (expected == 1) & (total == 4)
    assert (apl.eval("life⍣5⊢b", b=board) == expected).all()
    assert apl.eval("(¯1⊖¯1⌽b)≡lifeByStencil⍣4⊢b←8 8↑¯4 ¯4↑glider") == 1


def test_queens(load):
    expected = [
        p
        for p in itertools.permutations(range(1, 7))
        if all(len({c + s * r for r, c in enumerate(p)}) == 6 for s in (1, -1))
    ]
    apl = load("queens")
    assert [tuple(solution) for solution in apl.eval("queens 6")] == expected
    assert apl.eval("≢queens 8") == 92


def test_sudoku(load):
    apl = load("sudoku")
    (solution,), puzzle = apl.eval("sudoku puzzle"), apl["puzzle"]
    boxes = solution.reshape(3, 3, 3, 3).swapaxes(1, 2).reshape(9, 9)
    assert all(sorted(group) == list(range(1, 10)) for group in [*solution, *solution.T, *boxes])
    assert (solution[puzzle > 0] == puzzle[puzzle > 0]).all()


def test_mandelbrot(load):
    def steps(c):
        z = 0
        for n in range(20):
            if abs(z) > 2:
                return n
            z = z * z + c
        return 20

    apl = load("mandelbrot")
    points = apl.eval("8 grid 14")
    assert apl.eval("20 mandelbrot 8 grid 14").tolist() == [
        list(map(steps, row)) for row in points.tolist()
    ]


def test_word_counts(load):
    text = "The cat saw the other cat; the end. A cat!"
    table = load("words").eval("wordCounts t", t=text)
    assert list(map(tuple, table)) == Counter(re.findall("[a-z]+", text.lower())).most_common()
