"""NumPy for the modules that a live run imports. It is loaded when it is first used, and most runs never use it.

Loading it takes longer than all the rest of a run's start. A module that imports from here begins with
`from __future__ import annotations`, and uses `np` only inside functions. What a run does after its start must not be
the first to use it, since the loop would stall.
"""

from typing import TYPE_CHECKING

__all__ = ["ArrayLike", "NDArray", "np"]

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray
else:

    class _NumPy:
        def __getattr__(self, name: str) -> object:
            import numpy

            setattr(self, name, getattr(numpy, name))
            return getattr(numpy, name)

    np = _NumPy()
    ArrayLike = NDArray = object  # only annotations name them
