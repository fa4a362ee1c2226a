"""Names for NumPy's types, outside the kernels."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating]
Indices: TypeAlias = NDArray[np.integer]
Flags: TypeAlias = NDArray[np.bool_]
# A vector of records, such as a plan's rows, and one record, such as a goal. Their fields go by name.
Table: TypeAlias = NDArray[np.void]
Fields: TypeAlias = np.void


def columns(table: Table) -> Any:
    """With its fields as attributes, which is how the model's rules read them."""
    return table.view(np.recarray)
