"""What a fitting method is given."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Totals:
    """One scenario's totals and their labels, as plain arrays.

    Importing xarray takes longer than fitting equation 10, and every core would wait for it.
    """

    arrays: dict[str, NDArray[Any]]
    dims: dict[str, tuple[str, ...]]  # of the totals; the other arrays are labels
    attrs: dict[str, Any]

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.arrays[name]

    def to_dataset(self) -> "xr.Dataset":
        import xarray as xr

        labels = {name: array for name, array in self.arrays.items() if name not in self.dims}
        return xr.Dataset({k: (dims, self[k]) for k, dims in self.dims.items()}, labels, self.attrs)
