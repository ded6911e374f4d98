"""The identities by which expressions are rewritten. Each says how to make cases for itself."""

from qsgraph.passes.rules import determinants, exchanges, inverses, linear, table_one, triangles

RULES = (*linear.RULES, *exchanges.RULES, *triangles.RULES, *inverses.RULES, *determinants.RULES)

# These lead away from the normal form, to the paper's products.
TABLE_ONE_RULES = (
    *linear.RULES,
    triangles.fold_bands,
    exchanges.cancel_exchanges,
    *table_one.RULES,
)
