"""How a kernel asks the outline packer, which is compiled apart and only when it is needed."""

from nestsched.compiled.jit import Record, call_at, kernel, record

MAX_COPIES = 40_000
# NEST finds a place for all copies. EXTEND finds one for the last, among the others as the call before left them.
# SURROUND finds one for those that have none, and leaves the others exactly where they are.
NEST, EXTEND, SURROUND = range(3)

# `x` and `y` are the origin of the shape's frame on the plate.
COPY = record(shape="i4", owner="i4", placed="?", angle="f8", x="f8", y="f8")
REQUEST = record(
    function="i8",
    nester="i8",  # the addresses of the packer's machine code and of its record
    task="i8",
    plate="i8",
    count="i8",
    allowance="i8",  # the effort that it may spend on a plate that almost fits
    effort="i8",  # and what it has spent in all
    copies=(COPY, MAX_COPIES + 1),
)


@kernel
def add_shape(request: Record, shape: int, owner: int) -> Record:
    copy = request.copies[request.count]
    request.count += 1
    copy.shape, copy.owner, copy.placed = shape, owner, False
    return copy


@kernel
def ask(request: Record, task: int) -> bool:
    """After True, every copy has its place. After False the places are as they were."""
    request.task = task
    return call_at(request.function, request.nester, request) != 0
