"""Compile a function only as far as its callers need.

Numba optimises every function and turns it into machine code, and then does both again to the copy
that it links into each caller. A function that Python never calls needs only that copy.
"""

from typing import Any

import numba

from portcal.kernels.runtime.internals import find

_TESTED = [(0, 68)]  # this leans on Numba's insides, so other releases take the ordinary way
_Library: Any = find("core.codegen:JITCodeLibrary", object)
_Compiler: Any = find("core.compiler:Compiler", object)


class _Unoptimised(_Library):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _ForLinking(_Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing, target, library or _Unoptimised(target.codegen(), "inner"), *rest)
        self.state.flags.no_compile = True

    def compile_extra(self, function: Any) -> Any:
        result = super().compile_extra(function)
        key = (
            object().__sizeof__
        )  # callers find the code by its entry point: any new built-in will do
        result.target_context.insert_user_function(key, result.fndesc, [result.library])
        return result._replace(entry_point=key)


def linking_options() -> dict[str, Any]:
    """For `numba.njit`."""
    is_known = numba.version_info.short in _TESTED and object not in (_Library, _Compiler)
    return {"pipeline_class": _ForLinking} if is_known else {}
