"""Small files of our own, in each layout that we parse ourselves. All hold the same two traces."""

import io
import struct

import numpy as np

ONE, TWO = np.random.default_rng(0).normal(size=(2, 512)).round(4)
PATIENT = '"ID1"{0}"Doe"{0}"Jané"{0}"1/2/1980"{0}"F"{0}"1/1/2020 9:00:00 AM"'


def _text(*header, rows):
    return "\r\n".join([*header, *rows, ""]).encode("cp1252")


def _rows(form):
    return [
        form.format(n=n, a=a, b=b, t=n / 128, mean=(a + b) / 2, row=n + 1) for n, (a, b) in enumerate(zip(ONE, TWO))
    ]


def _neuroscan():
    header, channel = bytearray(900), bytearray(75)
    struct.pack_into("<HH4xH", header, 368, 512, 1, 8000)
    struct.pack_into("<ff", header, 505, -0.01, 0.054)
    channel[:2] = b"Cz"
    struct.pack_into("<H", channel, 15, 4)
    struct.pack_into("<h", channel, 47, 3)
    struct.pack_into("<f", channel, 71, 2.0)
    return bytes(header + channel + bytes(5)) + (2 * ONE + 3).astype("<f4").tobytes()


def _npy():
    np.save(file := io.BytesIO(), np.array([ONE, TWO]))
    return file.getvalue()


FILES = {
    "table": _text("Time (ms),Sub 1 (µV),Sub 2 (µV),Average", rows=_rows("{t},{a},{b},{mean}")),
    "tabbed": _text(
        PATIENT.format("\t"),
        '"AEP"\t"1/1/2020 9:10:00 AM"\t"1"\t"64.0"\t"512"\t"-10.0"\t"0.0"\t""',
        '"Right"\t"Insert"\t"Click"\t"Alternating"\t"80"\t"10.9"',
        "",
        rows=_rows("{a}"),
    ),
    "commas": _text(
        '"Patient ID","Last Name","First Name","Birth Date","Sex","Test Date"',
        PATIENT.format(","),
        '"Test Type","Start Time","Channels","Epoch (ms)","Points","Pre/Post Time(ms)"',
        '"AEP","1/1/2020 9:10:00 AM","1","64.0","512","-10.0"',
        '"Ear","Transducer","Stimulus","Polarity"',
        '"Right","Insert","Click","Rarefaction"',
        '"Chan 1 Bank 10","","5.6"',
        '"Chan 1 Bank 1","Chan 1 Bank 2","Chan 1 Bank 10"',
        rows=_rows("{a},{b},{mean}"),
    ),
    "ihs": _text(
        "Identifier:,Doe,,,,,,",
        "Smp. Period:,125.00,,,,,,",
        "Zero Position:,81,,,,,,",
        "Data Pnt:,Average:,Average(uV):,Buffer1:,Buffer1(uV):,Buffer2:,Buffer2(uV):,",
        rows=_rows("{row}, 1, {mean}, 1, {a}, 1, {b},"),
    ),
    "neuroscan": _neuroscan(),
    "npy": _npy(),
    "openbci": _text(
        "%OpenBCI Raw EEG Data",
        "%Number of channels = 2",
        "%Sample Rate = 128 Hz",
        rows=_rows("{n}, {a}, {b}, 0.1, 12:00:00"),
    ),
    "openvibe": _text("Time:128Hz,Epoch,C3,C4,Event Id,Event Date,Event Duration", rows=_rows("{t},0,{a},{b},,,")),
    "muse": _text("timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0", rows=_rows("{t},{a},{b},{a},{b},0,0")),
    "emotiv": _text(
        "title:x, subject:Doe, sampling rate:eeg_128;mot_64",
        "Timestamp,EEG.Counter,EEG.Interpolated,EEG.AF3,EEG.T7,CQ.AF3,MarkerValueInt",
        rows=_rows("{t},{n},0,{a},{b},4,"),
    ),
    "eeg table": _text("time_s,Fz,Cz,Trigger", rows=_rows("{t},{a},{b},0")),
}
