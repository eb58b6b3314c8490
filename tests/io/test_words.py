import io
import itertools
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab import InputError
from barrierlab.algebra import WordBatch
from barrierlab.io.word_files import read_words
from barrierlab.storage.word_streams import decode_file

WORDS = [[0, 2, 0, 2, 0, 1], [1, -1, 0, 0, 2, 2]]
CLEAN = "0 2 0 2 0 1\n1 ? 0 0 2 2\n"
PAIR = "indicator=hamming indicator.m=4 residual=hamming residual.m=4"


def read(folder, content, n=6, alphabet=3):
    file = folder / "words.txt"
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    batches = read_words(file, n, alphabet, erasures=True)
    return [word for batch in batches for word in batch.words.tolist()]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace(" ", ""),
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(" ", "\t").encode("utf-16"),
        CLEAN.replace(" ", ";").replace("\n", ";\n;;;;;;\n"),
        CLEAN.replace(" ", ", ").replace("\n", "\n\n").rstrip(),
        "Words of 2024\n\nc1,c2,c3,c4,c5,c6\n" + CLEAN.replace(" ", ","),
        "0,1,2,3,4,5\n" + CLEAN.replace(" ", ","),
        'word\n"020201"\n"1?0022"\n',
        "# two words\n[0, 2.0, 0, 2, 0, 1.0e+00]\n1 ? 0 0 2 2  # one erasure\n",
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, content):
    assert read(tmp_path, content) == WORDS


@pytest.mark.parametrize(
    "line", ["0.5 -1.25 ?", "0.5,-1.25,0", "0,5;-1,25;0", "0,5\t−1,25\t0", "5e-1, -1.25, +0"]
)
def test_reals_may_have_a_decimal_comma(tmp_path, line):
    assert read(tmp_path, line, 3, None) == [[0.5, -1.25, 0]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "\n0 2 0\n", "line 4: there are 3 symbols, but a line needs 6"),
        ("20201", "leading zeros"),
        ("2.02E+04", "spreadsheet may round"),
        ("020301", "line 1: symbol 4 is '3'; use 0 to 2"),
        ("O20201\n020201", "line 1: symbol 1 is 'O'"),
        ("0 2 x 2 0 1\n020201", "line 1: symbol 3 is 'x'"),
        ("0,2,,2,0,1", "symbol 3 is empty"),
        ("about 0,2,0,2,0,1\n020201", "line 1: symbol 1 is 'about 0'"),
        ("#DIV/0!,2,0,2,0,1\n020201", "line 1: symbol 1 is '#DIV/0!'"),
        ("0,(2),0,2,0,1", "symbol 2 is '(2)'"),
        ("020201\ntotal", "line 2"),
        ("some prose", "no word follows"),
    ],
)
def test_a_wrong_line_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=r"words\.txt") as caught:
        read(tmp_path, content)
    assert message in str(caught.value)


def test_nan_is_refused(tmp_path):
    with pytest.raises(InputError, match="symbol 1 is 'nan'"):
        read(tmp_path, "nan nan nan\n1 1 1", 3, None)


@settings(max_examples=100)
@given(
    at=st.integers(0, len(CLEAN)),
    cut=st.integers(0, 4),
    junk=st.binary(max_size=4) | st.text("0129?-+.,;e\n\t #naif²٣", max_size=6).map(str.encode),
    alphabet=st.sampled_from([3, None]),
)
def test_a_damaged_file_gives_words_or_our_own_error(tmp_path_factory, at, cut, junk, alphabet):
    content = CLEAN.encode()[:at] + junk + CLEAN.encode()[at + cut :]
    try:
        words = np.reshape(read(tmp_path_factory.getbasetemp(), content, 6, alphabet), (-1, 6))
    except InputError as error:
        assert "words.txt" in str(error)
    else:
        assert np.isin(words, [-1, 0, 1, 2]).all() if alphabet else np.isfinite(words).all()


def test_every_single_error_is_corrected_and_the_message_comes_back(shell):
    messages = ["".join(bits) for bits in itertools.product("01", repeat=4)]
    Path("données (1).txt").write_text("\n".join(messages))
    lines = shell.ok("encode code=hamming 'input=données (1).txt'").splitlines()
    words = np.array([line.split() for line in lines], int)
    np.savetxt("noisy.txt", (words[:, None] ^ np.eye(7, dtype=int)).reshape(-1, 7), fmt="%d")
    decoded = shell.ok("decode code=hamming channel=bsc input=noisy.txt emit=message")
    assert decoded.replace(" ", "").split() == [m for m in messages for _ in range(7)]


def test_a_barrier_code_carries_its_payload(shell, rng):
    part = bl.make_code("hamming", m=4)
    bits = bl.make_code("composite", indicator=part, residual=part).payload_bits
    messages = np.vstack([np.zeros(bits, int), np.ones(bits, int), rng.integers(2, size=(9, bits))])
    np.savetxt("messages.txt", messages, fmt="%d")
    Path("words.txt").write_text(shell.ok(f"encode {PAIR} input=messages.txt"))
    assert (
        shell.ok(f"decode {PAIR} input=words.txt emit=message") == Path("messages.txt").read_text()
    )


def test_standard_input_erasures_and_failures(shell, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"1??\n???\n")))
    assert shell.ok("decode code=repetition code.n=3 channel=bec") == "1 1 1\nfailure\n"


def test_reals_are_weighed_and_not_just_counted(shell):
    Path("soft.txt").write_text("0.1 0.1 -0.9\n")
    line = "decode code=repetition code.n=3 channel=awgn decoder=map input=soft.txt"
    assert shell.ok(line) == "1 1 1\n"


@pytest.mark.parametrize(
    "command", ["decode channel=bec", "decode channel=bec emit=message", "encode"]
)
def test_a_failure_line_gives_a_failure_line(shell, command):
    word = "1" if command == "encode" else "1??"
    Path("in.txt").write_text(f'failure\n{word}\n"Failure"\r\n{word}\nfailure')
    answer = "1" if "message" in command else "1 1 1"
    lines = shell.ok(f"{command} code=repetition code.n=3 input=in.txt").splitlines()
    assert lines == ["failure", answer, "failure", answer, "failure"]
    Path("in.txt").write_text("failure\n")
    assert shell.ok(f"{command} code=repetition code.n=3 input=in.txt") == "failure\n"


@pytest.mark.parametrize("line", ["failed", "None", "N/A", "xxxxxx", "erased"])
def test_a_lost_first_word_is_no_title(tmp_path, line):
    with pytest.raises(InputError, match="line 1"):
        read(tmp_path, f"{line}\n{CLEAN}")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_bad_line_deep_in_a_file_is_named_by_its_number(tmp_path, monkeypatch, encoding):
    # Small pieces end in every part of a line, and between its two ending characters.
    monkeypatch.setattr("barrierlab.io.word_files._PIECE_BYTES", (102, 102))
    content = "# é\n" + CLEAN * 500
    assert read(tmp_path, content.replace("\n", "\r\n").encode(encoding)) == WORDS * 500
    with pytest.raises(InputError, match="line 1002: symbol 2 is '3'"):
        read(tmp_path, f"{content}030201\n{CLEAN}".replace("\n", "\r\n").encode(encoding))


def test_memory_does_not_grow_with_the_number_of_words(monkeypatch):
    monkeypatch.setattr("barrierlab.io.word_files._PIECE_BYTES", (4096, 4096))
    code, channel = bl.make_code("hamming", m=3), bl.make_channel("bsc")

    def peak(count):
        stream = io.BytesIO(b"1000000\n" * count)
        tracemalloc.start()
        right = sum(
            each.text().count("0 0 0 0 0 0 0\n") for each in decode_file(code, channel, stream)
        )
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert right == count
        return highest

    peak(1)
    assert peak(50_000) < 1.2 * peak(5_000)


@settings(max_examples=100)
@given(
    cells=st.lists(
        st.sampled_from(["0", "1", "2", "12", "?", "-1", "+1", "1.0", "1.5", "1e0", "1e999", "01"]),
        min_size=1,
        max_size=4,
    ),
    separator=st.sampled_from(["", " ", "  ", ",", ", ", ";", "\t"]),
    alphabet=st.sampled_from([2, 16, None]),
    n=st.integers(1, 4),
)
def test_bulk_conversion_agrees_with_reading_a_line_alone(cells, separator, alphabet, n):
    def outcome(ending):
        stream = io.BytesIO(f"{'? ' * n}\n{separator.join(cells)}{ending}".encode())
        try:
            return next(read_words(stream, n, alphabet, erasures=True)).words.tolist()
        except InputError as error:
            return str(error)

    # A comment sends the line down the slow path.
    assert outcome("") == outcome(" # alone")


@given(st.integers(0, 4), st.sampled_from([2, 11, 257]), st.integers(0, 99))
def test_a_batch_prints_as_its_symbols_with_spaces(n, alphabet, seed):
    rng = np.random.default_rng(seed)
    words, success = rng.integers(alphabet, size=(6, n)), rng.random(6) < 0.7
    lines = [
        " ".join(map(str, w)) if ok else "failure" for w, ok in zip(words, success, strict=True)
    ]
    assert WordBatch(words, success).text() == "".join(f"{line}\n" for line in lines)


def test_a_line_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("barrierlab.io.word_files._PIECE_BYTES", (101, 101))
    monkeypatch.setattr("barrierlab.io.text_files.MAX_LINE_LENGTH", 500)
    with pytest.raises(InputError, match=r"line 3: .* limit of 500"):
        read(tmp_path, CLEAN + "0 " * 1000)
