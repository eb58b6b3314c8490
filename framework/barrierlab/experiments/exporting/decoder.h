/* The bit-true model of a decoder. */
#ifndef DECODER_H
#define DECODER_H

#include <stdint.h>

#include "parameters.h"

#define ERASED (-1)

/* Is given the STATE_SIZE values of the decoder's state after each iteration. */
typedef void observer(const int32_t *state);

/* Decodes a frame, from INPUTS values for each of LENGTH positions, into LENGTH symbols. Returns 1
 * for a success and 0 for a failure. `observe` may be NULL. Its working memory is static, so call it
 * from one thread. */
int decode(const int32_t *inputs, int32_t *word, int32_t *iterations, observer *observe);

#endif
