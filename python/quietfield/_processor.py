"""Which builds of the library this processor can run."""

import ctypes
import os

# glibc's numbers for the leaves of CPUID, from <sys/platform/x86.h>, and the registers' places in a leaf.
_LEAF_1, _LEAF_7, _LEAF_80000001 = 0, 1, 2
_EBX, _ECX = 1, 2

# What each level of the x86-64 psABI adds to the one before, as bits of a leaf's register.
_LEVELS = {
    "x86-64-v3": [
        (_LEAF_1, _ECX, {"FMA": 12, "MOVBE": 22, "AVX": 28, "F16C": 29}),
        (_LEAF_7, _EBX, {"BMI1": 3, "AVX2": 5, "BMI2": 8}),
        (_LEAF_80000001, _ECX, {"LZCNT": 5}),
    ],
    "x86-64-v4": [(_LEAF_7, _EBX, {"AVX512F": 16, "AVX512DQ": 17, "AVX512CD": 28, "AVX512BW": 30, "AVX512VL": 31})],
}


class _Leaf(ctypes.Structure):
    """A feature is active if the processor has it and the operating system saves its registers."""

    _fields_ = [("present", ctypes.c_uint * 4), ("active", ctypes.c_uint * 4)]


def supported_levels() -> list[str]:
    """The levels above the baseline that can run here, widest first.

    glibc has asked the processor itself. /proc/cpuinfo would describe the host of an emulator.
    """
    is_x86 = os.name == "posix" and os.uname().machine == "x86_64"
    ask = getattr(ctypes.CDLL(None), "__x86_get_cpuid_feature_leaf", None) if is_x86 else None
    if ask is None:
        return []
    ask.argtypes = [ctypes.c_uint]
    ask.restype = ctypes.POINTER(_Leaf)
    levels: list[str] = []
    for level, needs in _LEVELS.items():
        if not all(ask(leaf)[0].active[register] >> bit & 1 for leaf, register, bits in needs for bit in bits.values()):
            break
        levels.insert(0, level)
    return levels
