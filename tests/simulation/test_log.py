import csv
import errno
import json
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab.simulation.task import Task
from installing import ROOT

CHANNEL = bl.make_channel("bsc", p=0.1)


def run(out, frames, **options):
    stop = bl.Stop(errors=None, frames=frames)
    code = bl.make_code("hamming", m=3)
    return bl.simulate(code, CHANNEL, stop=stop, out=out, workers=1, **options)


def log_of(out):
    (path,) = (out / "counts").glob("*.log")
    return path


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    out = tmp_path_factory.mktemp("saved")
    states = {run(out, frames).frames for frames in (128, 384, 896)}
    return out, log_of(out).read_bytes(), states


def test_a_torn_last_record_loses_only_that_record_and_says_so(tmp_path, caplog):
    run(tmp_path, 384)
    whole = run(tmp_path, 896)
    log_of(tmp_path).write_bytes(log_of(tmp_path).read_bytes()[:-20])
    assert bl.load_results(tmp_path)[0].frames == 384
    assert "the first 384 frames are kept" in caplog.text
    assert run(tmp_path, 896).block_errors == whole.block_errors
    assert bl.load_results(tmp_path)[0].frames == 896


def test_a_full_disk_loses_only_the_last_batches_and_says_so(tmp_path, monkeypatch):
    run(tmp_path, 384)
    real_open = Path.open

    def full(path, mode="r", *args, **kwargs):
        if mode == "ab":
            with real_open(path, mode) as file:
                file.write(b"12ab")
            raise OSError(errno.ENOSPC, "No space left on device")
        return real_open(path, mode, *args, **kwargs)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", full)
        with pytest.raises(bl.BarrierlabError, match=r"No space left.*first 384 frames are safe"):
            run(tmp_path, 5000)
    assert run(tmp_path, 5000).block_errors == run(None, 5000).block_errors


def test_a_second_writer_of_the_same_point_is_refused(tmp_path):
    with pytest.raises(bl.InputError, match="another command is writing in"):
        run(tmp_path, 1000, progress=lambda result: run(tmp_path, 1000))


@given(st.data())
def test_a_damaged_log_gives_an_earlier_state_or_nothing(saved, data):
    out, content, states = saved
    start = data.draw(st.integers(0, len(content)))
    stop = data.draw(st.integers(start, min(start + 50, len(content))))
    log_of(out).write_bytes(content[:start] + data.draw(st.binary(max_size=8)) + content[stop:])
    assert {result.frames for result in bl.load_results(out)} <= states


@pytest.mark.parametrize(
    ("record", "message"), [({"format": 5}, "has format 5"), ([1], "line 1: this is no record")]
)
def test_a_log_of_another_format_is_refused_and_left_alone(tmp_path, record, message):
    run(tmp_path, 128)
    text = json.dumps(record).encode()
    log_of(tmp_path).write_bytes(content := b"%08x %s\n" % (zlib.crc32(text), text))
    with pytest.raises(bl.InputError, match=message):
        run(tmp_path, 384)
    assert log_of(tmp_path).read_bytes() == content


def test_the_key_follows_contents_and_options_but_not_paths(tmp_path):
    def key(name, text, **options):
        (tmp_path / name).write_text(text)
        code = bl.make_code("matrix", path=tmp_path / name)
        return Task(code=code, channel=CHANNEL, decoder=bl.make_decoder("bp", **options)).key

    first = key("a.txt", "1 1 0\n0 1 1\n")
    assert key("b.csv", "1,1,0\n0,1,1\n") == first
    assert key("a.txt", "1 1 0\n1 0 1\n") != first
    assert key("a.txt", "1 1 0\n0 1 1\n", iterations=5) != first


RELEASED = ROOT / "tests/stored/release-1/out"


@pytest.mark.parametrize("folder", ["run", "awgn"])
def test_logs_of_format_1_give_the_table_that_the_release_wrote(folder):
    columns = ("frames", "block_errors", "undetected_errors", "bler", "bler_low", "bler_high")
    with (RELEASED / folder / "results.csv").open(encoding="utf-8-sig") as file:
        written = sorted([float(row[name]) for name in columns] for row in csv.DictReader(file))
    results = bl.load_results(RELEASED / folder)
    read = sorted([getattr(result, name) for name in columns] for result in results)
    assert read
    np.testing.assert_allclose(read, written, rtol=1e-5)


def test_a_point_beside_a_log_of_format_1_starts_anew_and_says_why(tmp_path, caplog):
    parameters = run(None, 128).parameters
    header = {"format": 1, "key": "old", "parameters": parameters, "created": 1, "n": 7}
    text = json.dumps(header | {"bits_per_word": 4}).encode()
    (tmp_path / "counts").mkdir()
    (tmp_path / "counts" / "old.log").write_bytes(b"%08x %s\n" % (zlib.crc32(text), text))
    assert run(tmp_path, 128).frames == 128
    assert "since barrierlab itself changed" in caplog.text
