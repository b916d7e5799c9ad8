"""This machine's CPU, as LLVM knows it."""

import functools
from typing import Any

import llvmlite.binding as llvm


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
