"""quietfield.h, as ctypes declares it."""

import ctypes
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_double, c_int32, c_int64, c_void_p
from enum import IntEnum
from typing import Any

MOST_AXES = 4


class Code(IntEnum):
    OK = 0
    BAD_INPUT = 1
    BAD_HANDLE = 2
    BAD_STATE = 3
    CANCELLED = 4
    IO = 5
    NO_MEMORY = 6
    CALLBACK = 7
    INTERNAL = 8


class CArray(ctypes.Structure):
    _fields_ = [("values", c_void_p), ("axes", c_int32), ("is_complex", c_int32), ("shape", c_int64 * MOST_AXES)]


Start = CFUNCTYPE(c_int32, c_void_p, POINTER(CArray), c_double, c_int32, c_int32, c_double)
Respond = CFUNCTYPE(c_int32, c_void_p, c_void_p, c_void_p, c_int32)
Adapt = CFUNCTYPE(c_int32, c_void_p, c_void_p, c_int32)


class CAlgorithm(ctypes.Structure):
    _fields_ = [("context", c_void_p), ("start", Start), ("respond", Respond), ("adapt", Adapt)]


class COptions(ctypes.Structure):
    _fields_ = [
        ("json", c_char_p),
        ("arrays", POINTER(CArray)),
        ("array_count", c_int32),
        ("algorithms", POINTER(CAlgorithm)),
        ("algorithm_count", c_int32),
    ]


class CStatus(ctypes.Structure):
    _fields_ = [
        (name, c_int64) for name in ("diverged", "restarts", "first_restart", "non_finite_inputs", "limited_outputs")
    ]


class CSizes(ctypes.Structure):
    _fields_ = [(name, c_int32) for name in ("references", "loudspeakers", "microphones", "taps", "bins", "max_lead")]


_HANDLE = _BUFFER = c_void_p
_OUT = POINTER(c_void_p)
_TEXTS = POINTER(c_char_p)
_ARRAY = POINTER(CArray)
_OPTIONS = POINTER(COptions)

# The other functions return an int32_t.
RETURNS: dict[str, Any] = {"qf_version": c_char_p, "qf_last_error": c_char_p, "qf_free": None}

ARGUMENTS: dict[str, list[Any]] = {
    "qf_version": [],
    "qf_vector_bits": [],
    "qf_last_error": [],
    "qf_free": [c_void_p],
    "qf_close": [_HANDLE],
    "qf_controller_warnings": [_HANDLE, _OUT],
    "qf_main": [_TEXTS, c_int32, _TEXTS, c_int32],
    "qf_scenario_load": [c_char_p, _TEXTS, c_int32, _OUT],
    "qf_scenario_create": [_OPTIONS, c_char_p, _TEXTS, c_int32, _OUT],
    "qf_example_list": [_OUT],
    "qf_example_write": [c_char_p, c_char_p],
    "qf_monitor_create": [_OUT],
    "qf_monitor_progress": [_HANDLE, POINTER(c_double)],
    "qf_monitor_cancel": [_HANDLE],
    "qf_run": [_HANDLE, c_int32, _HANDLE, _OUT],
    "qf_design": [_HANDLE, c_int32, _HANDLE, _OUT],
    "qf_place": [_HANDLE, c_int32, _HANDLE, _OUT],
    "qf_identify": [_OPTIONS, _HANDLE, _OUT],
    "qf_results_names": [_HANDLE, _OUT],
    "qf_results_file": [_HANDLE, c_char_p, _OUT, POINTER(c_int64)],
    "qf_results_array": [_HANDLE, c_char_p, _ARRAY],
    "qf_results_filter": [_HANDLE, c_char_p, _ARRAY],
    "qf_results_save": [_HANDLE, c_char_p, c_int32, _HANDLE],
    "qf_study_open": [c_char_p, _OPTIONS, _OPTIONS, _OUT],
    "qf_study_summary": [_HANDLE, _OUT],
    "qf_study_pending": [_HANDLE, _OUT],
    "qf_study_record": [_HANDLE, c_int32, c_char_p, c_char_p],
    "qf_study_finish": [_HANDLE, c_int32],
    "qf_load_paths": [c_char_p, _OPTIONS, POINTER(c_double), _ARRAY, _OUT],
    "qf_simulate_paths": [_OPTIONS, _ARRAY],
    "qf_simulate_paths_checked": [_OPTIONS, _ARRAY, _OUT],
    "qf_radiation_matrix": [_OPTIONS, _ARRAY],
    "qf_region_weight": [_OPTIONS, _ARRAY],
    "qf_broadband_create": [_OPTIONS, _OUT],
    "qf_broadband_sizes": [_HANDLE, POINTER(CSizes)],
    "qf_broadband_process": [_HANDLE, _BUFFER, _BUFFER, _BUFFER, c_int32],
    "qf_broadband_process_float": [_HANDLE, _BUFFER, _BUFFER, _BUFFER, c_int32],
    "qf_broadband_respond": [_HANDLE, _BUFFER, _BUFFER, c_int32],
    "qf_broadband_adapt": [_HANDLE, _BUFFER, c_int32],
    "qf_broadband_learn": [_HANDLE, POINTER(c_int32)],
    "qf_broadband_get_filter": [_HANDLE, _ARRAY],
    "qf_broadband_set_filter": [_HANDLE, _ARRAY],
    "qf_broadband_get_secondary_path": [_HANDLE, _ARRAY],
    "qf_broadband_get_limit": [_HANDLE, POINTER(c_double)],
    "qf_broadband_set_limit": [_HANDLE, c_double],
    "qf_broadband_get_frozen": [_HANDLE, POINTER(c_int32)],
    "qf_broadband_set_frozen": [_HANDLE, c_int32],
    "qf_broadband_status": [_HANDLE, POINTER(CStatus)],
    "qf_broadband_reset": [_HANDLE],
    "qf_broadband_save_state": [_HANDLE, c_char_p],
    "qf_broadband_restore_state": [_HANDLE, c_char_p],
    "qf_narrowband_create": [_OPTIONS, _OUT],
    "qf_narrowband_sizes": [_HANDLE, POINTER(CSizes)],
    "qf_narrowband_respond": [_HANDLE, _BUFFER, _BUFFER],
    "qf_narrowband_adapt": [_HANDLE, _BUFFER],
    "qf_narrowband_get_filter": [_HANDLE, _ARRAY],
    "qf_narrowband_set_filter": [_HANDLE, _ARRAY],
    "qf_narrowband_status": [_HANDLE, c_int32, POINTER(CStatus)],
    "qf_narrowband_reset": [_HANDLE],
}
