"""Blocks of working elements: loading, storing and multiplying them."""

from qsgraph.kernels.arithmetic import Arithmetic, add_product, read_rows, set_product, write_rows
from qsgraph.kernels.arrays import Block, Entries
from qsgraph.kernels.compiler import subroutine
from qsgraph.kernels.moves import copy, copy_into, empty, zeros


@subroutine
def identity(field: Arithmetic, size: int) -> Block:
    block = zeros(size, size)
    for i in range(size):
        block[i, i] = field.one
    return block


@subroutine
def load_into(field: Arithmetic, block: Block, entries: Entries) -> None:
    """Convert along the entries' own direction, and transpose in registers if need be."""
    if abs(entries.strides[0]) < abs(entries.strides[1]) and len(entries) > 1:
        block, entries = block.T, entries.T
    if block.strides[1] == 8:
        read_rows(field, block, entries)
    else:
        rows = empty(block.shape[0], block.shape[1])
        read_rows(field, rows, entries)
        copy_into(block, rows)


@subroutine
def store(field: Arithmetic, entries: Entries, block: Block) -> None:
    if abs(entries.strides[0]) < abs(entries.strides[1]) and len(entries) > 1:
        block, entries = block.T, entries.T
    write_rows(field, entries, block if block.strides[1] == 8 else copy(block))


@subroutine
def load(field: Arithmetic, entries: Entries) -> Block:
    """Return stored entries as a block, laid out by rows or by columns as they are."""
    if abs(entries.strides[0]) < abs(entries.strides[1]):
        block = empty(entries.shape[1], entries.shape[0]).T
    else:
        block = empty(entries.shape[0], entries.shape[1])
    load_into(field, block, entries)
    return block


@subroutine
def load_rows(field: Arithmetic, entries: Entries) -> Block:
    """Return stored entries as a block with contiguous rows, fit to be a target."""
    block = empty(entries.shape[0], entries.shape[1])
    load_into(field, block, entries)
    return block


@subroutine
def product(field: Arithmetic, a: Block, b: Block) -> Block:
    block = empty(a.shape[0], b.shape[1])
    set_product(field, block, a, b)
    return block


@subroutine
def add_product_to_entries(field: Arithmetic, entries: Entries, a: Block, b: Block) -> None:
    block = load_rows(field, entries)
    add_product(field, block, a, b)
    store(field, entries, block)
