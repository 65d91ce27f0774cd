"""Writes the sample files beside it with NumPy, SciPy, libsndfile, h5py, Octave, SoX and flac.

Every array named h is 2 × 3 × 4 and holds 100·i + 10·j + k at [i, j, k]. Every sound file holds (n − 4·c)/16 at
sample n of channel c, but those named tones, which hold the integers of the function of that name.
"""
import subprocess

import h5py
import numpy as np
import scipy.io
import soundfile

h = np.fromfunction(lambda i, j, k: 100 * i + 10 * j + k, (2, 3, 4))

np.save("plain.npy", h)
np.save("fortran-float32.npy", np.asfortranarray(h, "f4"))
np.save("big-endian-int16.npy", h.astype(">i2"))
np.save("complex64.npy", (h - 1j * h).astype("c8"))
np.save("pickled.npy", np.array([{"h": 1}]), allow_pickle=True)
np.savez("stored.npz", h=h.astype("u1"), fs=8000)
np.savez_compressed("compressed.npz", h=h.astype("f2"), note="text", sample_rate=8000.0)

scipy.io.savemat("v4.mat", {"m": h[1], "note": "text", "fs": 8000.0}, format="4")
runs = np.array([np.eye(3), h], dtype=object)
nested = {"h": h, "fs": 8000, "rig": {"h": h.astype("i2"), "name": "text"}, "runs": runs}
scipy.io.savemat("v5.mat", nested)
scipy.io.savemat("v5-compressed.mat", nested, do_compression=True)

with h5py.File("v73.mat", "w", userblock_size=512) as file:
    def put(group, name, data, kind, **options):
        dataset = group.create_dataset(name, data=data.T, **options)
        dataset.attrs["MATLAB_class"] = np.bytes_(kind)
        return dataset

    put(file, "h", h, "double", compression="gzip")
    put(file, "fs", np.array([[8000.0]]), "double")
    put(file, "z", (h - 1j * h).view([("real", "f8"), ("imag", "f8")]), "double")
    rig, refs = file.create_group("rig"), file.create_group("#refs#")
    rig.attrs["MATLAB_class"] = np.bytes_("struct")
    put(rig, "h", h.astype("i2"), "int16")
    put(rig, "name", np.array([[116, 101]], "u2"), "char")
    cells = [put(refs, "a", np.eye(2), "double").ref, put(refs, "b", h.astype("f4"), "single").ref]
    put(file, "runs", np.array([cells], dtype=h5py.ref_dtype), "cell")
with open("v73.mat", "r+b") as file:
    file.write(b"MATLAB 7.3 MAT-file".ljust(116) + bytes(8) + b"\x00\x02IM")

with h5py.File("delayed.sofa", "w") as file:
    file["Data.IR"], file["Data.SamplingRate"], file["Data.Delay"] = h, [8000.0], [[0.0, 2.0, 1.0]]

sound = np.fromfunction(lambda n, c: (n - 4 * c) / 16, (8, 3))
for name, container, subtype, endian in [
    ("pcm8.wav", "WAV", "PCM_U8", "FILE"),
    ("pcm16-big-endian.wav", "WAV", "PCM_16", "BIG"),
    ("pcm24-extensible.wav", "WAVEX", "PCM_24", "FILE"),
    ("float-rf64.wav", "RF64", "FLOAT", "FILE"),
    ("double.wav", "WAV", "DOUBLE", "FILE"),
    ("alaw.wav", "WAV", "ALAW", "FILE"),
    ("ulaw.wav", "WAV", "ULAW", "FILE"),
    ("float.w64", "W64", "FLOAT", "FILE"),
    ("pcm24.aiff", "AIFF", "PCM_24", "FILE"),
    ("float.aifc", "AIFF", "FLOAT", "FILE"),
    ("pcm24.flac", "FLAC", "PCM_24", "FILE"),
]:
    soundfile.write(name, sound, 8000, subtype, endian, container)


def piped(command, data):
    """What a program writes when it can neither see its input's length nor go back in its output."""
    return subprocess.run(command.split(), input=data, capture_output=True, check=True).stdout


for kind in ["wav", "aiff", "flac"]:
    with open(f"piped.{kind}", "wb") as file:
        file.write(piped(f"sox -t s16 -r 8000 -c 3 - -t {kind} -", (sound * 32768).astype("<i2").tobytes()))


def tones(bits):
    """Stretches that lead an encoder to each kind of subframe, and to each way of pairing two channels."""
    n = np.arange(64 * 8)
    tone = np.round(2.0 ** (bits - 2) * np.sin(0.9 * n))
    noise = (n ** 3 * 7919 % 65521 - 32760) * 2 ** (bits - 16)
    small = n * n % 7
    left = [tone, tone + noise // 64, tone, tone + small, noise, 0 * n + 5, n * n // 16, small * 256]
    right = [tone + small, tone, -tone, tone - small, small, 0 * n, n, tone]
    return np.stack([np.choose(n // 64, left), np.choose(n // 64, right)], axis=1)


for bits in [16, 32]:
    encoder = f"flac -8 -e --lax --no-padding --no-seektable -b 64 --force-raw-format --endian=little --bps={bits}"
    encoder += " --sign=signed --channels=2 --sample-rate=12345 -c -"
    with open(f"tones{bits}.flac", "wb") as file:
        file.write(piped(encoder, tones(bits).astype(f"<i{bits // 8}").tobytes()))

with h5py.File("big-endian.h5", "w") as file:
    file["h"], file["z"], file["fs"] = h.astype(">f8"), (h - 1j * h).astype(">c8"), np.array(8000, ">i4")
    file.create_dataset("rig/h", data=h.astype(">i2"), compression="gzip", shuffle=True)

OCTAVE = """
h = reshape(0:3, 1, 1, 4) + 10 * (0:2) + 100 * (0:1)'; z = h - 1i * h; fs = 8000; f = 0:0.5:2; m = [1 2 3; 4 5 6];
rig.h = int16(h); rig.name = "text"; runs = {eye(2), single(h)}; rigs(1).h = []; rigs(2).h = h;
save_header_format_string("# Created by Octave");
save -text octave.txt h z fs f m rig runs rigs
save -hdf5 octave.h5 h z fs f m rig runs rigs
"""
subprocess.run(["octave", "--no-gui", "--quiet", "--eval", OCTAVE], check=True)
