"""This machine's CPU, as LLVM knows it."""

import functools
import threading
from typing import Any

import llvmlite.binding as llvm

LLVM_LOCK = threading.RLock()
"""Engines share LLVM's global context, which is not safe for threads."""


@functools.cache
def host() -> tuple[str, str, str]:
    """Its triple, name and features."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    features = llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def has_wide_vectors() -> bool:
    """Whether a register holds eight doubles."""
    return "+avx512f" in host()[2]


def target_machine(level: int) -> Any:
    triple, cpu, features = host()
    target = llvm.Target.from_triple(triple)
    return target.create_target_machine(cpu=cpu, features=features, opt=level, jit=True)


def load_object(code: bytes) -> Any:
    """An engine that holds the machine code, and frees it when closed."""
    with LLVM_LOCK:
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine(0))
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
    return engine
