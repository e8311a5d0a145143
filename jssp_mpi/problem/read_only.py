"""Arrays and lists that refuse edits, so that values computed from them cannot go stale."""

from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray


def read_only_copy(array: NDArray[Any]) -> NDArray[np.int64]:
    """Copy a flat array of whole numbers. Not even its `writeable` flag can unlock the copy."""
    return np.frombuffer(array.astype(np.int64, copy=False).tobytes(), np.int64)


class ReadOnlyList(list[Any]):
    """Unlike a tuple, it equals a list with the same items. Its copies are ordinary lists."""

    __slots__ = ()

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError(
            "this list is read-only: edit a copy.deepcopy of it, and build a new instance from that"
        )

    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse
    append = extend = insert = pop = remove = clear = sort = reverse = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)
