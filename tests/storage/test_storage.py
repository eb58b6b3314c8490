"""Files to cells and back: every byte returns, or its loss is reported."""

import dataclasses
import hashlib
import io
import json
import os
import threading
import zlib
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab import make_channel, make_code
from barrierlab.simulation import executors
from barrierlab.storage import cells as cell_files
from barrierlab.storage.header import FileHeader
from waiting import PATIENCE

HAMMING = make_code("hamming", m=6)
CODE = make_code("composite", indicator=HAMMING, residual=HAMMING)
DATA_BITS = CODE.payload_bits - 32
TINY = make_code("hamming", m=3)
QUIET, NOISY = (make_channel("barrier", p=1e-4, q=q) for q in (5e-4, 0.016))
DECODER = bl.make_decoder("two_step", indicator_decoder=bl.make_decoder("syndrome"))
DATA = np.random.default_rng(0).bytes(1000)
STORED = Path(__file__).parents[1] / "stored" / "cells-1"


def packed(data=DATA, code=CODE, **keys):
    bl.pack(code, io.BytesIO(data), cells := io.BytesIO(), **keys)
    return cells.getvalue()


def sent(cells, channel, code=CODE, **keys):
    bl.transmit(code, channel, io.BytesIO(cells), read := io.BytesIO(), **keys)
    return read.getvalue()


def unpacked(cells, channel=QUIET, code=CODE, **keys):
    keys = ({"decoder": DECODER} if code is CODE else {}) | keys
    return bl.unpack(
        code, channel, io.BytesIO(cells), back := io.BytesIO(), **keys
    ), back.getvalue()


def parts(cells):
    header, _, rest = cells.partition(b"\n")
    return header + b"\n", np.frombuffer(rest, np.int8).reshape(-1, CODE.n).copy()


def bytes_of(first, beyond):
    """The range of bytes that have a bit in these words."""
    return [first * DATA_BITS // 8, min(-(-beyond * DATA_BITS // 8), len(DATA))]


def is_right_outside_the_lost_ranges(report, back, data=DATA):
    wrong = np.frombuffer(back, np.uint8) != np.frombuffer(data, np.uint8)
    for start, stop in report.lost:
        wrong[start:stop] = False
    return not wrong.any()


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    data=st.binary(max_size=200) | st.integers(0, 200).map(bytes),
    code=st.sampled_from([CODE, TINY, make_code("parity", n=30, field=3)]),
    crc=st.sampled_from([None, 1, 3]),
    form=st.sampled_from(["binary", "text"]),
)
def test_any_bytes_come_back(data, code, crc, form):
    channel = make_channel("bec", epsilon=0)
    read = sent(packed(data, code, crc=crc, format=form), channel, code)
    report, back = unpacked(
        read, channel, code, decoder=bl.make_decoder("gaussian") if code is not CODE else DECODER
    )
    assert report.ok and back == data and not len(report.lost)


@pytest.mark.parametrize("form", ["binary", "text"])
def test_the_words_do_not_depend_on_the_batches_and_losses_keep_their_place(form, monkeypatch):
    whole = packed(format=form)
    monkeypatch.setattr(cell_files, "_FORMAT_1_BATCH_CELLS", 1)
    assert packed(format=form) == whole
    report, back = unpacked(sent(whole, NOISY), NOISY)
    assert len(report.lost) > 5 and is_right_outside_the_lost_ranges(report, back)


def test_the_corrections_reported_are_the_errors_that_were_made():
    cells = packed()
    read = sent(cells, QUIET, seed=1)
    errors = parts(cells)[1] != parts(read)[1]
    report, back = unpacked(read)
    assert report and back == DATA and errors.any()
    assert (report.corrected_cells, report.corrected_words) == (errors.sum(), errors.any(1).sum())
    assert read == sent(cells, QUIET, seed=1) != sent(cells, QUIET, seed=2)


@pytest.mark.parametrize("crc", [None, 1])
def test_no_wrong_file_passes_where_a_tenth_of_the_words_are_lost(crc):
    cells, outcomes = packed(DATA[:60], crc=crc), set()
    for seed in range(40):
        report, back = unpacked(sent(cells, NOISY, seed=seed), NOISY)
        assert report.ok == (back == DATA[:60]) == (report.lost_bytes == 0)
        assert (
            is_right_outside_the_lost_ranges(report, back, DATA[:60]) or not report.is_damage_placed
        )
        outcomes.add((report.ok, report.is_damage_placed))
    assert outcomes == {(True, True), (False, crc is None)}


@pytest.mark.parametrize("form", ["binary", "text"])
@pytest.mark.parametrize("reads", [None, [-0.55, 0.55], [-0.7, -0.55, -0.4, 0.4, 0.55, 0.7]])
def test_hard_soft_and_real_reads_are_corrected(reads, form):
    cell = make_channel("levels", spread=0.6, reads=reads)
    report, back = unpacked(sent(packed(format=form), cell), cell)
    assert report.ok and back == DATA and report.corrected_cells > 0


def test_swapped_blank_and_foreign_words_are_lost_and_no_others():
    header, words = parts(packed())
    words[[3, 20]] = words[[20, 3]]
    words[30], words[40] = 0, parts(packed(DATA[:-1] + b"!"))[1][40]
    assert CODE.contains(words).all()
    report, back = unpacked(header + words.tobytes())
    assert report.lost.tolist() == [bytes_of(word, word + 1) for word in (3, 20, 30, 40)]
    assert report.crc_failures == 4 and is_right_outside_the_lost_ranges(report, back)
    assert "{}-{} ".format(*np.subtract(bytes_of(3, 4), [0, 1])) in str(report)


@pytest.mark.parametrize("form", ["text", "binary"])
@pytest.mark.parametrize("damage", ["cut", "dropped", "doubled"])
def test_a_cut_loses_the_rest_and_a_word_too_few_or_too_many_loses_no_other(form, damage):
    cells = packed(format=form)
    size = CODE.n * (2 if form == "text" else 1)
    at = cells.index(b"\n") + 1 + 50 * size
    rest = {"cut": cells[at : at + 9], "dropped": cells[at + size :], "doubled": cells[at - size :]}
    lost = {"cut": [bytes_of(50, len(cells))], "dropped": [bytes_of(50, 51)], "doubled": []}
    report, back = unpacked(cells[:at] + rest[damage])
    assert report.lost.tolist() == lost[damage] and report.notes
    assert report.ok == (damage == "doubled") and is_right_outside_the_lost_ranges(report, back)


BAD_LINES = [b"ERR timeout", b"device busy", b"0 1 \0 2", b"\0" * 9, b"", b"# lost", b"\x81\n" * 40]


@settings(max_examples=80)
@given(
    line=st.sampled_from(BAD_LINES) | st.binary(max_size=30),
    word=st.sampled_from([0, 1, 15, 16, 17, -2, -1]),
    code=st.sampled_from([CODE, TINY]),
    damage=st.sampled_from(["replaced", "added", "put inside"]),
    has_header=st.booleans(),
    batch_cells=st.sampled_from([1, 2**18]),
)
def test_any_damage_to_one_line_loses_its_word_alone(
    line, word, code, damage, has_header, batch_cells
):
    data, cells = DATA[:300], packed(DATA[:300], code, format="text")
    header, *lines = cells.splitlines()
    word, sound = word % len(lines), lines[word]
    lines[word] = {
        "replaced": line,
        "added": line + b"\n" + sound,
        "put inside": sound[:5] + line + sound[5:],
    }[damage]
    text = b"\n".join([header, *lines] if has_header else lines) + b"\n"
    with mock.patch.object(cell_files, "_FORMAT_1_BATCH_CELLS", batch_cells):
        channel = QUIET if code is CODE else make_channel("bsc")
        report, back = unpacked(text, channel, code, header=io.BytesIO(cells))
    # Sixteen words of Hamming's code share a CRC, and four bytes.
    own = bytes_of(word, word + 1) if code is CODE else [word // 16 * 4, word // 16 * 4 + 4]
    assert report.lost.tolist() in ([], [np.minimum(own, len(data)).tolist()])
    assert is_right_outside_the_lost_ranges(report, back, data)


@pytest.mark.parametrize("line", [b"ERR timeout", b"0 1 \0 2"])
@pytest.mark.parametrize("crc", [None, 1])
def test_a_bad_first_line_is_a_lost_word_and_no_title(line, crc):
    header, _, *lines = packed(format="text", crc=crc).splitlines()
    report, back = unpacked(b"\n".join([header, line, *lines]))
    stop = -(-(CODE.payload_bits - (crc or 32)) // 8)
    assert report.lost.tolist() == [[0, stop]] and back[stop:] == DATA[stop:]
    assert report.unreadable_words == 1 and "line 2" in str(report)


def test_a_line_past_the_limit_or_of_damaged_utf_16_loses_its_word_alone(monkeypatch):
    monkeypatch.setattr("barrierlab.io.text_files.MAX_LINE_LENGTH", 1000)
    header, *lines = packed(format="text").decode().splitlines()
    lines[3], lines[7] = "x" * 2**19, "\ud800 1"
    report, back = unpacked("\n".join([header, *lines]).encode("utf-16", "surrogatepass"))
    assert report.lost.tolist() == [bytes_of(3, 4), bytes_of(7, 8)]
    assert is_right_outside_the_lost_ranges(report, back)


@pytest.mark.parametrize("crc", [8, 16])
@pytest.mark.parametrize("word", [0, 20, -2])
def test_short_crcs_place_the_words_after_a_missing_line_too(crc, word):
    header, *lines = packed(format="text", crc=crc).splitlines()
    del lines[word]
    report, back = unpacked(b"\n".join([header, *lines]))
    assert report.lost_bytes <= CODE.payload_bits // 8 and "gained words" in str(report)
    assert is_right_outside_the_lost_ranges(report, back)


@settings(max_examples=30)
@given(
    slips=st.dictionaries(st.sampled_from(range(0, 100, 12)), st.integers(-8, 8), max_size=4),
    batch_cells=st.sampled_from([1, 2**18]),
)
def test_words_are_placed_after_any_number_of_gaps_and_repeats(slips, batch_cells):
    header, words = parts(packed())
    order = list(range(len(words)))
    for at, step in sorted(slips.items(), reverse=True):
        order[at : at + max(-step, 0)] = [len(words) - 1] * step
    with mock.patch.object(cell_files, "_FORMAT_1_BATCH_CELLS", batch_cells):
        report, back = unpacked(header + words[order].tobytes())
    gaps = [bytes_of(at, at - step) for at, step in sorted(slips.items()) if step < 0]
    assert report.lost.tolist() == gaps and is_right_outside_the_lost_ranges(report, back)


def test_a_value_that_is_no_output_is_an_erasure_or_loses_its_word():
    header, words = parts(packed())
    words[7, 2] = 99
    report, back = unpacked(header + words.tobytes(), decoder=None)
    assert report.ok and back == DATA and "word 8: cell 3 is 99" in str(report)
    cell = make_channel("levels", spread=0.2)
    read = sent(packed(), cell)
    at = read.index(b"\n") + 1
    report, _ = unpacked(read[:at] + np.float32("nan").tobytes() + read[at + 4 :], cell)
    assert report.lost.tolist() == [bytes_of(0, 1)] and report.unreadable_words == 1


def test_a_devices_own_reads_come_back_with_the_header_beside_them():
    cells = packed()
    lines = [";".join(map(str, word)) for word in parts(sent(cells, QUIET, seed=1))[1]]
    lines[4], lines[9] = "failure", "1;2"
    reads = "\r\n".join(["Chip 7", *lines]).encode("utf-16")
    report, back = unpacked(reads, header=io.BytesIO(cells))
    assert report.lost.tolist() == [bytes_of(4, 5), bytes_of(9, 10)]
    assert "line 11" in str(report) and is_right_outside_the_lost_ranges(report, back)


def test_an_input_with_a_sound_header_of_its_own_is_read_by_that():
    report, back = unpacked(packed(format="text"), header=io.BytesIO(packed()))
    assert report.ok and back == DATA


def test_a_file_of_zeros_is_stored_as_random_words():
    words = parts(packed(bytes(1000)))[1]
    assert len(np.unique(words, axis=0)) == len(words)


def with_header(cells, /, **keys):
    header, _, rest = cells.partition(b"\n")
    body = json.dumps(json.loads(header[header.index(b"{") :]) | keys).encode()
    return b"# barrierlab cells %08x %s\n%s" % (zlib.crc32(body), body, rest)


@pytest.mark.parametrize("form", ["binary", "text"])
def test_a_length_that_the_cells_cannot_hold_is_cut_to_them(form):
    report, back = unpacked(with_header(packed(format=form), length=10**13))
    assert back[:1000] == DATA and len(back) <= 1000 + DATA_BITS // 8 + 1
    assert not report.ok and report.lost[-1, 1] == 10**13 and "ends where the cells" in str(report)


CLAIMS = [-1, 0, 1, 3, 64, 10**13, 2**63, 10**400, 1.5, True, None, [], "", "\x1b[2J", "float32"]
CLAIMS += ["int16", "text", "real values", "9 numbered outputs"]


@pytest.mark.parametrize("key", [each.name for each in dataclasses.fields(FileHeader)])
def test_a_false_claim_in_a_header_is_refused_or_reported(key):
    cells = sent(packed(DATA[:40]), QUIET)
    for claim in CLAIMS:
        claimed = with_header(cells, **{key: claim})
        try:
            report, back = unpacked(claimed)
            assert report.ok == (back == DATA[:40]) and len(back) < 100
            assert str(report).replace("\n", "").isprintable()
            assert len(sent(claimed, QUIET)) < 2 * len(cells)
        except bl.InputError as error:
            assert str(error).isprintable()


def test_a_deeply_nested_header_is_refused():
    body = b"[" * 4000
    with pytest.raises(bl.InputError, match="keys and values"):
        unpacked(b"# barrierlab cells %08x %s\n" % (zlib.crc32(body), body))


def test_a_whole_file_goes_beside_one_that_it_may_not_replace(tmp_path):
    (mine := tmp_path / "a.bin").write_bytes(b"mine")
    with pytest.raises(bl.InputError, match=r"add overwrite=true .* is in .*a\.recovered\.bin"):
        bl.unpack(CODE, QUIET, io.BytesIO(packed()), mine, decoder=DECODER)
    assert mine.read_bytes() == b"mine" and (tmp_path / "a.recovered.bin").read_bytes() == DATA
    assert bl.unpack(CODE, QUIET, io.BytesIO(packed()), mine, decoder=DECODER, overwrite=True)
    assert mine.read_bytes() == DATA and len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("cause", ["cut", "channel"])
def test_a_failed_unpack_leaves_the_file_and_puts_what_came_back_beside_it(
    cause, overwrite, tmp_path
):
    cells = packed()
    damaged = parts(cells)[0] if cause == "cut" else sent(cells, NOISY)
    (good := tmp_path / "a.bin").write_bytes(DATA)
    (tmp_path / "a.recovered.bin").write_bytes(b"earlier")
    report = bl.unpack(CODE, QUIET, io.BytesIO(damaged), good, decoder=DECODER, overwrite=overwrite)
    assert not report.ok and report.recovered == tmp_path / "a.recovered-2.bin"
    assert is_right_outside_the_lost_ranges(report, report.recovered.read_bytes())
    assert good.read_bytes() == DATA and (tmp_path / "a.recovered.bin").read_bytes() == b"earlier"
    assert len(list(tmp_path.iterdir())) == 3 and str(report.recovered) in str(report)


def test_wrong_bytes_that_pass_every_crc_fail_the_checksum():
    checksum = hashlib.sha256(DATA).hexdigest()
    report, _ = unpacked(with_header(packed(), sha256=checksum[:16] + "0" * 48))
    assert not report.ok and not report.is_damage_placed and report.lost.tolist() == [[0, 1000]]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda cells: b"", "is empty"),
        (lambda cells: DATA, "does not start with the header"),
        (lambda cells: cells[:60], "cut short"),
        (lambda cells: cells.replace(b"1000", b"1001", 1), "damaged"),
        (lambda cells: with_header(cells, format=2), "format 2"),
        (lambda cells: with_header(cells, length=-1), "keys and values"),
        (lambda cells: sent(cells, make_channel("levels")), "real values"),
        (lambda cells: packed(code=TINY), "another code: hamming with n=7"),
    ],
)
def test_cells_that_cannot_be_read_are_refused_and_nothing_is_written(change, cause, tmp_path):
    (output := tmp_path / "kept").write_text("earlier")
    for call in (bl.transmit, bl.unpack):
        with pytest.raises(bl.InputError, match=cause):
            call(CODE, QUIET, io.BytesIO(change(packed())), output)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_a_code_is_known_by_its_words_and_not_by_its_name():
    first, second = (make_code("ldpc", n=96, k=72, seed=seed) for seed in (1, 2))
    cells, channel = packed(code=first), make_channel("bsc")
    with pytest.raises(bl.InputError, match="other matrices"):
        unpacked(cells, channel, second)
    same = make_code("matrix", entries=first.checks.toarray())
    assert unpacked(cells, channel, same)[1] == DATA


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda cells: cells[:-1], "cut short"),
        (lambda cells: cells + b"\0", "goes on after"),
        (lambda cells: cells[:-1] + b"\3", "cell 63 is 3"),
    ],
)
def test_transmit_takes_only_whole_files(change, cause):
    with pytest.raises(bl.InputError, match=cause):
        sent(change(packed()), QUIET)


def test_a_pipe_is_packed_and_an_input_is_never_overwritten(tmp_path):
    reader, writer = os.pipe()
    os.write(writer, DATA)
    os.close(writer)
    with os.fdopen(reader, "rb") as pipe:
        bl.pack(CODE, pipe, file := tmp_path / "cells")
    (link := tmp_path / "link").symlink_to(file)
    with pytest.raises(bl.InputError, match="is an input too"):
        bl.unpack(CODE, QUIET, file, link)
    assert file.read_bytes() == packed()


def test_stored_cells_of_format_1_come_back_and_are_still_what_is_written():
    data, channel = b"What was stored must open.", make_channel("barrier", p=1e-3, q=0.01)
    cells, read = ((STORED / name).read_bytes() for name in ("packed.txt", "read.txt"))
    assert packed(data, format="text") == cells
    report, back = unpacked(read, channel)
    assert back == data and report.corrected_cells


@pytest.mark.parametrize("sampler", ["plain", "stratified"])
def test_run_counts_the_wrong_words_that_pass_the_crc(sampler):
    """By enumeration: the CRC x² + x + 1 passes the message errors that it divides."""
    errors = (np.arange(128)[:, None] >> np.arange(7) & 1).astype(np.int16)
    channel, decoder = make_channel("bsc", p=0.05), bl.make_decoder("syndrome")
    got = TINY.recover(decoder.prepare(TINY)(channel.prepare(TINY).receive(errors)).words)
    passes = np.isin(got @ [8, 4, 2, 1], [0b0111, 0b1110, 0b1001])
    rate = (0.05 ** errors.sum(axis=1) * 0.95 ** (7 - errors.sum(axis=1)))[passes].sum()
    stop = bl.Stop(errors=None, precision=0.03)
    result = bl.simulate(TINY, channel, decoder, crc=2, sampler=sampler, stop=stop, workers=1)
    assert result.counters["crc_misses"] == pytest.approx(rate, rel=0.12)  # 3.5 sigma
    assert 0 < result.undetected_errors < result.block_errors / 3


@pytest.mark.slow
def test_the_commands_bring_a_file_back_or_exit_1(shell):
    Path("data").write_bytes(DATA)
    code = "indicator=hamming indicator.m=6 residual=hamming residual.m=6"
    shell.ok(f"pack {code} input=data output=cells")
    for q, exit_code in ((1e-4, 0), (0.1, 1)):
        shell.ok(f"transmit {code} channel.q={q} input=cells output=read overwrite=true")
        ending = shell(f"unpack {code} channel.q={q} decoder=two_step input=read output={q}")
        assert (ending.code, Path(str(q)).read_bytes() == DATA) == (exit_code, not exit_code)
    assert "another code" in shell.refused("unpack input=read output=other")
    run = f"run -m {code} decoder=two_step channel.q=0.1 stop.frames=100 tracking.enabled=false"
    shell.ok(f"{run} crc=null,1,32 messages=payload workers=1 out=a")
    rows = {row["crc"]: int(row["undetected_errors"]) for row in shell.rows("a")}
    assert rows[""] > rows["1"] > rows["32"] == 0
    assert "not the width of a CRC" in shell.refused(f"{run} crc=5")


@pytest.mark.parametrize("words", [0, 16, 32])
def test_a_cut_between_two_batches_keeps_the_words_before_it(words, monkeypatch):
    monkeypatch.setattr(cell_files, "_FORMAT_1_BATCH_CELLS", 1)
    header, cells = parts(packed())
    report, back = unpacked(header + cells[:words].tobytes())
    assert report.lost.tolist() == [bytes_of(words, len(cells))]
    assert report.unreadable_words == len(cells) - words
    assert is_right_outside_the_lost_ranges(report, back)


@pytest.fixture
def forks(monkeypatch):
    """Work in the smallest batches, with workers from the second on. Lists what they are sent."""
    submitted, submit = [], executors.LocalExecutor.submit

    def noting(*call):
        submitted.append(call)
        return submit(*call)

    monkeypatch.setattr(cell_files, "_FORMAT_1_BATCH_CELLS", 1)
    monkeypatch.setattr(executors, "_FORK_SECONDS", 0)
    monkeypatch.setattr(executors.LocalExecutor, "submit", noting)
    return submitted


@pytest.mark.skipif(executors.START_METHOD != "fork", reason="only forks share this work")
def test_workers_change_no_cell_byte_or_report(forks):
    data = np.random.default_rng(1).bytes(4000)
    cells = packed(data, workers=1)
    header, words = parts(sent(cells, NOISY))
    # A lost word, and far past the end a damaged one, which only reading ahead meets.
    read = header + np.delete(words, 200, axis=0).tobytes() + bytes(400 * CODE.n) + b"\x09"
    report, back = unpacked(read, NOISY, workers=1)
    assert not forks and len(report.lost) > 5 and len(report.notes) == 2
    assert packed(data, workers=2) == cells and len(forks) > 5
    forks.clear()
    shared, same = unpacked(read, NOISY, workers=2)
    assert (str(shared), same) == (str(report), back) and len(forks) > 5


def test_a_pipe_that_the_script_itself_fills_comes_to_its_end(forks):
    cells, (outlet, inlet), back = packed(DATA * 12, workers=1), os.pipe(), io.BytesIO()

    def fill():
        with os.fdopen(inlet, "wb") as stream:
            stream.write(cells)

    threading.Thread(target=fill, daemon=True).start()
    with os.fdopen(outlet, "rb") as stream:
        call = {"args": (CODE, QUIET, stream, back), "kwargs": {"workers": 2}}
        (reader := threading.Thread(target=bl.unpack, daemon=True, **call)).start()
        reader.join(PATIENCE)
        assert back.getvalue() == DATA * 12 and not reader.is_alive()


@pytest.mark.parametrize("call", [packed, lambda **keys: unpacked(packed(), **keys)])
def test_a_bad_number_of_workers_is_refused(call):
    with pytest.raises(bl.OptionError, match="workers=0 is out of range"):
        call(workers=0)
