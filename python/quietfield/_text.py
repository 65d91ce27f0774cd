"""Moves text and file names to and from the library."""

import ctypes
import os
from collections.abc import Sequence
from typing import TypeAlias

from ._errors import InputError, InputTypeError
from ._library import library

FileName: TypeAlias = "str | os.PathLike[str]"


def c_text(text: str, name: str) -> bytes:
    """UTF-8, without the NULs at which C would cut it short."""
    if "\0" in text:
        raise InputError(f"{name} cannot hold a NUL character: {text!r}.")
    try:
        return text.encode()
    except UnicodeEncodeError:
        raise InputError(f"{name} is not valid Unicode: {text!r}.") from None


def c_texts(texts: Sequence[str], name: str) -> "ctypes.Array[ctypes.c_char_p]":
    return (ctypes.c_char_p * len(texts))(*(c_text(text, name) for text in texts))


def c_path(path: FileName, name: str) -> bytes:
    try:
        return c_text(os.fsdecode(path), name)
    except TypeError:
        raise InputTypeError(f"{name} must be a str or a Path; got {type(path).__name__}.") from None


def take_text(memory: ctypes.c_void_p) -> str:
    """Copies text that the library handed out, and releases it."""
    try:
        return ctypes.string_at(memory).decode()
    finally:
        library().qf_free(memory)


def take_lines(memory: ctypes.c_void_p) -> list[str]:
    return take_text(memory).split("\n")[:-1]
