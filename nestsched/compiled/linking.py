"""Shortcuts through Numba's compiler, which cut the first wait.

They override its private methods, so they are taken only up to the version that they were tried with.
"""

from typing import Any

from numba import types, version_info
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

SHORTCUTS_TRIED = version_info.short <= (0, 68)


class _WithoutMachineCode:
    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, *_: Any) -> None:
        """There is no address to write to, and kernels use no Python objects."""


class _LinkedOnly(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class InnerCompiler(Compiler):
    """Leaves optimisation and machine code to the entry. Numba would redo both at each level of calls."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.state.library = _LinkedOnly(_WithoutMachineCode(self.state.targetctx.codegen()), "kernel")


class InnerDispatcher(CPUDispatcher):
    """Compiles a function once for all signed integers. Numba would do so for each width and each literal."""

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        plain = [types.unliteral(kind) for kind in arguments]
        widened = [types.int64 if isinstance(kind, types.Integer) and kind.signed else kind for kind in plain]
        return super().get_call_template(widened, keywords)
