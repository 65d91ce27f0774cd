"""Writes the sample files beside it with NumPy, SciPy, libsndfile and h5py.

Every array named h is 2 × 3 × 4 and holds 100·i + 10·j + k at [i, j, k]. Every WAV file holds (n − 4·c)/16 at sample n of channel c.
"""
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
nested = {"h": h, "fs": 8000, "rig": {"h": h.astype("i2"), "name": "text"}, "runs": np.array([np.eye(3), h], dtype=object)}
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
    put(file, "runs", np.array([[put(refs, "a", np.eye(2), "double").ref, put(refs, "b", h.astype("f4"), "single").ref]], dtype=h5py.ref_dtype), "cell")
with open("v73.mat", "r+b") as file:
    file.write(b"MATLAB 7.3 MAT-file".ljust(116) + bytes(8) + b"\x00\x02IM")

with h5py.File("delayed.sofa", "w") as file:
    file["Data.IR"], file["Data.SamplingRate"], file["Data.Delay"] = h, [8000.0], [[0.0, 2.0, 1.0]]

sound = np.fromfunction(lambda n, c: (n - 4 * c) / 16, (8, 3))
for name, container, subtype, endian in [
    ("pcm8", "WAV", "PCM_U8", "FILE"), ("pcm16-big-endian", "WAV", "PCM_16", "BIG"), ("pcm24-extensible", "WAVEX", "PCM_24", "FILE"),
    ("float-rf64", "RF64", "FLOAT", "FILE"), ("double", "WAV", "DOUBLE", "FILE"), ("alaw", "WAV", "ALAW", "FILE"), ("ulaw", "WAV", "ULAW", "FILE"),
]:
    soundfile.write(f"{name}.wav", sound, 8000, subtype, endian, container)
