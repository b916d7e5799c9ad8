"""From LLVM text to machine code for this CPU, freed when the last reference goes."""

import threading
import weakref
from typing import Any

import llvmlite.binding as llvm

from lazaretto.models.engine.native.host import target_machine
from lazaretto.models.unstoppable import may_build

# Past this many lines, optimising takes far longer than it saves.
_MOST_OPTIMISED = 20_000
_LOCK = threading.Lock()


class Code:
    """One compiled function, named `main` in the text."""

    def __init__(self, text: str, memory: int = 0) -> None:
        may_build()
        self.memory = memory
        """The doubles that it needs for the groups' tables and its own work."""
        with _LOCK:
            machine = target_machine(2 if text.count("\n") < _MOST_OPTIMISED else 0)
            # Constants stay in their context for good, so each function has one of its own.
            context = llvm.create_context()
            engine = llvm.create_mcjit_compiler(llvm.parse_assembly(text, context), machine)
            engine.finalize_object()
            self.address: int = engine.get_function_address("main")
        weakref.finalize(self, _free, engine, context).atexit = False


def _free(engine: Any, context: Any) -> None:
    engine.close()
    context.close()
