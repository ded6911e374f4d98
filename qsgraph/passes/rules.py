"""The algebraic identities that normalise an expression."""

from collections import Counter

from qsgraph.ir.nodes import Exchange, Identity, Node, Product, Scale, Sum, Transpose, Zero
from qsgraph.passes.rewrite import rule


@rule
def cancel_transposes(node: Node) -> Node | None:
    """(Xᵀ)ᵀ = X."""
    match node:
        case Transpose(Transpose(x)):
            return x
    return None


@rule
def transpose_constant(node: Node) -> Node | None:
    """Iᵀ = I, Jᵀ = J and 0ᵀ = 0."""
    match node:
        case Transpose(Identity() | Exchange() as x):
            return x
        case Transpose(Zero()):
            return Zero(node.shape, node.field)
    return None


@rule
def fold_scalars(node: Node) -> Node | None:
    """a·(b·X) = (ab)·X, 1·X = X and 0·X = a·0 = 0."""
    match node:
        case Scale(a, Scale(b, x)):
            return Scale(a * b, x)
        case Scale(1, x):
            return x
        case Scale(0, _) | Scale(_, Zero()):
            return Zero(node.shape, node.field)
    return None


@rule
def drop_identities(node: Node) -> Node | None:
    """I·X = X·I = X."""
    match node:
        case Product(factors) if any(isinstance(x, Identity) for x in factors):
            return Product.of([x for x in factors if not isinstance(x, Identity)] or factors[:1])
    return None


@rule
def multiply_by_zero(node: Node) -> Node | None:
    """0·X = X·0 = 0."""
    match node:
        case Product(factors) if any(isinstance(x, Zero) for x in factors):
            return Zero(node.shape, node.field)
    return None


@rule
def drop_zero_terms(node: Node) -> Node | None:
    """X + 0 = X."""
    match node:
        case Sum(terms) if any(isinstance(x, Zero) for x in terms):
            return Sum.of([x for x in terms if not isinstance(x, Zero)] or terms[:1])
    return None


@rule
def collect_terms(node: Node) -> Node | None:
    """a·X + b·X = (a + b)·X."""
    if not isinstance(node, Sum):
        return None
    totals: Counter[Node] = Counter()
    for term in node.operands:
        factor, x = (term.factor, term.operand) if isinstance(term, Scale) else (1, term)
        totals[x] += factor
    if len(totals) == len(node.operands):
        return None
    return Sum.of([x if factor == 1 else Scale(factor, x) for x, factor in totals.items()])


RULES = (
    cancel_transposes,
    transpose_constant,
    fold_scalars,
    drop_identities,
    multiply_by_zero,
    drop_zero_terms,
    collect_terms,
)
