"""Compiles the kernels that `make demo` does not, so that the workers of the tests do not each compile them."""

from nestsched import generate
from nestsched.compiled.together import compiled_together
from nestsched.drivers.proving.methods import load_methods
from nestsched.heuristics.fronts.reordering import reorder
from nestsched.heuristics.ils.search import run_ils
from nestsched.heuristics.lns.search import run_lns
from nestsched.heuristics.plans.crossover import cross

if __name__ == "__main__":
    with compiled_together():
        load_methods(generate(5), {"nesting", "lagrangian", "columns", "dp", "exhaustive"})
        for kernel in (run_ils, run_lns, cross, reorder):
            kernel.prepare()
