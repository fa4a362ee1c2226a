"""Loading or compiling the kernels of a search. Only what it needs: the first compilation is a long wait."""

from nestsched.heuristics.ils.search import run_ils
from nestsched.heuristics.lns.search import run_lns
from nestsched.heuristics.plans.construction import construct
from nestsched.heuristics.plans.layouts import nest_rows
from nestsched.heuristics.plans.rows import tidy_layouts, time_rows
from nestsched.packing.nesting import box_packer


def load_kernels(*, ils: bool, lns: bool, outlines: bool) -> None:
    for kernel in (box_packer, construct, time_rows, tidy_layouts, *[run_ils] * ils, *[run_lns] * lns):
        kernel.prepare()
    if outlines:
        from nestsched.packing.outlines.nesting import answer

        answer.prepare()
        nest_rows.prepare()
