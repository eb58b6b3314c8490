/* Runs the model on the files in vectors/, and exits with 1 at the first difference. */
#include <stdio.h>
#include <stdlib.h>

#include "decoder.h"

typedef struct {
    const char *path;
    int bits;
    unsigned long checksum;
    FILE *stream;
} vector_file;

static vector_file inputs = {"vectors/inputs.hex", INPUT_BITS, INPUTS_CRC, NULL};
static vector_file states = {"vectors/states.hex", STATE_BITS, STATES_CRC, NULL};
static vector_file words = {"vectors/words.hex", WORD_BITS, WORDS_CRC, NULL};
static vector_file results = {"vectors/results.hex", RESULT_BITS, RESULTS_CRC, NULL};
#ifdef OUTPUTS
static vector_file outputs = {"vectors/outputs.hex", OUTPUT_BITS, OUTPUTS_CRC, NULL};
#endif
static int32_t frame, steps;

static void fail(const vector_file *file, const char *problem)
{
    fprintf(stderr, "FAILED: %s %s\n", file->path, problem);
    exit(1);
}

/* The next value, from two's complement. */
static int32_t next(vector_file *file)
{
    unsigned long long value, sign = 1ULL << (file->bits - 1);
    if (fscanf(file->stream, "%8llx", &value) != 1)
        fail(file, "ends before the model does");
    return (int32_t)((long long)(value ^ sign) - (long long)sign);
}

static void compare(vector_file *file, const int32_t *found, int32_t count)
{
    for (int32_t i = 0; i < count; i++) {
        int32_t expected = next(file);
        if (found[i] != expected) {
            fprintf(stderr, "frame %ld, after %ld states, value %ld: expected %ld, found %ld\n",
                    (long)frame, (long)steps, (long)i, (long)expected, (long)found[i]);
            fail(file, "differs from the model");
        }
    }
}

static void compare_state(const int32_t *state)
{
    steps++;
    compare(&states, state, STATE_SIZE);
}

/* A decoder corrects a changed input, so only the file's CRC-32 is sure to show one. */
static void open_checked(vector_file *file)
{
    uint32_t crc = 0xFFFFFFFFu;
    file->stream = fopen(file->path, "r");
    if (!file->stream)
        fail(file, "cannot be opened");
    for (int byte = getc(file->stream); byte != EOF; byte = getc(file->stream)) {
        crc ^= (uint32_t)byte;
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320u : 0);
    }
    rewind(file->stream);
    if ((crc ^ 0xFFFFFFFFu) != file->checksum)
        fail(file, "has been changed: its checksum is not the one in parameters.h");
}

#ifdef OUTPUTS
/* A frame's inputs, from the channel's outputs. */
static void look_up(int32_t *given)
{
    const int32_t size = LENGTH * INPUTS / GROUPS;
    for (int32_t group = 0; group < GROUPS; group++) {
        int32_t reading = 0;
        for (int32_t cell = 0; cell < GROUP_CELLS; cell++) {
            int32_t output = next(&outputs);
            reading = reading * (OUTPUTS + 1) + (output == ERASED ? OUTPUTS : output);
        }
        for (int32_t i = 0; i < size; i++)
            *given++ = INPUT_TABLE[(GROUP_CLASSES[group] * READINGS + reading) * size + i];
    }
}
#endif

int main(void)
{
    static int32_t given[LENGTH * INPUTS], word[LENGTH];
    int32_t result[3];
#ifdef OUTPUTS
    open_checked(&outputs);
#endif
    open_checked(&inputs);
    open_checked(&states);
    open_checked(&words);
    open_checked(&results);
    for (frame = 0; frame < FRAMES; frame++) {
        steps = 0;
#ifdef OUTPUTS
        look_up(given);
        compare(&inputs, given, LENGTH * INPUTS);
#else
        for (int32_t i = 0; i < LENGTH * INPUTS; i++)
            given[i] = next(&inputs);
#endif
        result[0] = decode(given, word, &result[1], compare_state);
        result[2] = steps;
        compare(&results, result, 3);
        compare(&words, word, LENGTH);
    }
    printf("The model agrees with all %d frames, bit for bit.\n", FRAMES);
    return 0;
}
