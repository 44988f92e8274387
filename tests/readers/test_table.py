import numpy as np
import pytest

from biometric import BiometricError, read_session

CLEAN = "time_ms,sub1_uV,sub2_uV\n0.0,1.5,2.5\n0.1,-1.25,0.5\n0.2,3,4\n0.3,5,6\n0.4,7,8\n"


def read(tmp_path, text, **options):
    path = tmp_path / "a.csv"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_session(path, **options).responses["a"]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("_uV", " (µV)").encode("cp1252"),
        CLEAN.replace("_uV", " [μV]"),
        CLEAN.replace("_uV", "_microvolts"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace("\n", "\r"),
        CLEAN.replace(",", "   "),
        CLEAN.replace("\n", ",,\r\n\r\n"),
        CLEAN.replace("time_ms", "times"),
        "\n".join(f'"{n}" ' * bool(n) + line.replace(",", " ") for n, line in enumerate(CLEAN.split())),
        CLEAN.replace("\n", ",9\n").replace("sub1_uV,sub2_uV,9", "A,B,Mean of sub1 and sub2"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "FFR export,,\n2024,,\n,,\n" + CLEAN,
        CLEAN.replace("time_ms,sub1_uV,sub2_uV", " TIME (MS) , Sub 1 , SUB_2 "),
        CLEAN.replace("time_ms,sub1_uV,sub2_uV", "Time,Buffer1,Buffer2\nms,uV,uV"),
        CLEAN.replace("time_ms,sub1_uV,sub2_uV", "time_s,A,B").replace("\n0.", "\n0.000"),
    ],
)
def test_saved_forms_read_alike(tmp_path, text):
    response = read(tmp_path, text)
    assert (response.rate_hz, response.start_ms) == (10000, 0)
    assert response.data.tolist() == [[[1.5, -1.25, 3, 5, 7]], [[2.5, 0.5, 4, 6, 8]]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("time_ms,sub1\n", "no rows of numbers"),
        ("Dear colleague,\nthe files follow.\n", "no rows of numbers"),
        (CLEAN.replace("sub1_uV,sub2_uV", "Cz sub1,Fz"), "different columns for different channels"),
        (CLEAN[:-3], "line 6: it has 2 of 3 values"),
        (CLEAN.replace("-1.25", "oops"), "line 3: column 2 is not a number"),
        (CLEAN.replace("0.0,1.5,2.5", "x,y,z"), "line 2: column 1 is not a number"),
        (CLEAN.replace("-1.25", "NaN"), "line 3: column 2 is NaN"),
        (CLEAN.replace("-1.25", ""), "line 3: column 2 is empty"),
        ("time_ms,L,R\n0,12,50,-3,25\n1,2,50,3,25\n", "line 2: it has 5 values where 3"),
        (CLEAN.replace("sub1_uV", "sub1 (furlongs)"), "'furlongs' is unknown"),
        ("time_ms,x\n" + "".join(f"{t},1\n" for t in range(99) if t != 50), "line 52: the time jumps"),
        ("sub1,sub2\n1,2\n3,1\n", "does not state its rate"),
    ],
)
def test_bad_tables_name_the_file_line_and_cause(tmp_path, text, message):
    with pytest.raises(BiometricError, match=f"a.csv.*{message}") as caught:
        read(tmp_path, text)
    assert caught.value.hint


def test_units_belong_to_channels(tmp_path):
    response = read(tmp_path, "time_ms,Cz (uV),Fz (mV)\n0,12,0.012\n1,-3,-0.003\n")
    assert response.channels == ("Cz", "Fz")
    np.testing.assert_allclose(response.data[0], [[12, -3], [12, -3]])


def test_tiny_bare_values_are_volts_and_it_says_so(tmp_path):
    assert read(tmp_path, "time_ms,x\n0,1e-7\n1,2e-7\n").data.ravel() == pytest.approx([0.1, 0.2])
    assert "read as volts" in read_session(tmp_path).notes[0]


def test_options_override_the_file(tmp_path):
    response = read(tmp_path, CLEAN, rate_hz=5000, unit="mV")
    assert (response.rate_hz, response.data[0, 0, 0]) == (5000, 1500)


def test_the_rate_comes_from_the_whole_span(tmp_path):
    assert read(tmp_path, "time_s,x\n" + "".join(f"{n / 360:.3f},1\n" for n in range(360))).rate_hz == 360


@pytest.mark.parametrize("captions", ["sub1,sub2,mean,diff", "A,B,Average,A-B"])
def test_a_mean_or_difference_is_no_repeat(tmp_path, captions):
    assert read(tmp_path, f"time_ms,{captions}\n0,1,3,2,-2\n1,2,6,4,-4\n").data.tolist() == [[[1, 2]], [[3, 6]]]


@pytest.mark.parametrize("captions", ["C,R,AVG,Diff", "Condensation,Rarefaction,EFR,FFR"])
def test_polarities_give_the_envelope_and_spectral_ffr(tmp_path, captions):
    response = read(tmp_path, f"time_ms,{captions}\n0,1,3,9,9\n1,2,6,9,9\n")
    assert (response.data.tolist(), response.spectral.tolist()) == ([[[2, 4]]], [[[-1, -2]]])


@pytest.mark.parametrize("rate_hz", [9606, 10240])
def test_coarse_stamps_are_no_gap_but_a_lost_row_is(tmp_path, rate_hz):
    rows = [f"{1000 * n / rate_hz:.1f},{n % 7}\n" for n in range(1024)]
    assert read(tmp_path, "time_ms,Cz\n" + "".join(rows)).rate_hz == pytest.approx(rate_hz, abs=1)
    with pytest.raises(BiometricError, match="the time jumps"):
        read(tmp_path, "time_ms,Cz\n" + "".join(rows[:500] + rows[501:]))


def test_rows_lost_at_even_intervals_are_not_taken_for_rounding_where_the_stamps_are_fine(tmp_path):
    with pytest.raises(BiometricError, match="line 101: the time jumps"):
        read(tmp_path, "time_ms,Cz\n" + "".join(f"{n:.4f},{n % 7}\n" for n in range(1024) if n % 100 != 99))


def test_a_decimal_comma_is_not_taken_for_a_row_name(tmp_path):
    with pytest.raises(BiometricError, match="3 values where 2"):
        read(tmp_path, "time_ms,Cz\n1,12,5\n2,3,25\n3,7,5\n")
