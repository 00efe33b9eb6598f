import shutil

import pytest
from projects import copy_of_checkout

# A paper small enough to run in every test, with one item of each kind.
SMALL_PAPER = """
citation: A test
examples:
  put: {model: black_scholes, payoff: put, strike: 5.3, maturity: 0.5, sigma: 0.6, rate: 0.01, domain: [0, 20]}
  call: {model: black_scholes, payoff: call, strike: 7.5, maturity: 0.5, sigma: 0.4, rate: 0.01, domain: [0, 20]}
items:
  figure_1:
    caption: 100% of $5 & more_{so}
    blocks: [{case: {steps: 8}, vary: {example: [put, call], level: [4, 5]}, reference: {level: 8}}]
    plot: {kind: lines.lines, x: intervals, y: h1_error, hue: example, log: xy, slopes: [1.5]}
    table: {values: [h1_error, rate]}
"""


@pytest.fixture
def project(tmp_path):
    return copy_of_checkout(tmp_path)


@pytest.fixture
def small_project(project):
    (project.path / "config" / "small.yaml").write_text(SMALL_PAPER)
    (project.path / "config" / "config.yaml").write_text("papers: [small]\n")
    shutil.rmtree(project.path / "config" / "studies")
    return project
