"""Tools for testing expressions and rewrite rules with Hypothesis, which must be installed."""

from qsgraph.testing.checks import check_facts, check_rule
from qsgraph.testing.dense import reference
from qsgraph.testing.strategies import expressions, matrices, rule_examples

__all__ = ["check_facts", "check_rule", "expressions", "matrices", "reference", "rule_examples"]
