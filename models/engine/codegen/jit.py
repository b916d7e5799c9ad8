"""From LLVM text to machine code for this CPU, freed when the last reference goes."""

import functools
import weakref

import llvmlite.binding as llvm

from lazaretto.models.engine.native.host import LLVM_LOCK, load_object, target_machine
from lazaretto.models.unstoppable import may_build

# Past this many lines, optimising takes far longer than it saves.
_MOST_OPTIMISED = 20_000
# One that has compiled anything holds a megabyte of tables.
_machine = functools.cache(target_machine)


class Code:
    """One compiled function, named `main` in the text."""

    def __init__(self, text: str, memory: int = 0) -> None:
        may_build()
        self.memory = memory
        """The doubles that it needs for the groups' tables and its own work."""
        machine = _machine(2 if text.count("\n") < _MOST_OPTIMISED else 0)
        # Constants stay in their context for good, so each function has one of its own.
        with (
            LLVM_LOCK,
            llvm.create_context() as context,
            llvm.parse_assembly(text, context) as module,
        ):
            module.triple, module.data_layout = machine.triple, str(machine.target_data)
            engine = load_object(machine.emit_object(module))
        self.address: int = engine.get_function_address("main")
        weakref.finalize(self, engine.close).atexit = False
