/* The decoder joint_elimination. A position's inputs are its indicator LLR, and its residual digit:
 * 0, 1 or ERASED. The symbol is the indicator bit plus the digit. */

/* -1, 0 or 1, from a hash of the position and the retry. */
static int32_t dither(int32_t position, int32_t retry)
{
    uint32_t mixed = ((uint32_t)position + ((uint32_t)retry << 20)) * 0x9E3779B1u;
    mixed = (mixed ^ (mixed >> 15)) * 0x85EBCA6Bu;
    return (int32_t)((mixed >> 16) % 3) - 1;
}

/* Min-sum on the indicator code; while that fails, again from dithered inputs. */
static int find_support(const int32_t *inputs, int32_t *support, int32_t *iterations,
                        observer *observe)
{
    static const matrix h = {INDICATOR_ROWS, INDICATOR_STARTS, INDICATOR_COLUMNS};
    static int32_t messages[INDICATOR_EDGES + 1], llrs[LENGTH];
    for (int32_t retry = 0; retry <= RETRIES; retry++) {
        for (int32_t j = 0; j < LENGTH; j++) {
            int32_t change = retry ? DITHER * dither(j, retry) : 0;
            llrs[j] = clip(inputs[2 * j] + change, -LARGEST_MESSAGE, LARGEST_MESSAGE);
        }
        if (propagate(&h, messages, llrs, support, iterations, observe))
            return 1;
    }
    return 0;
}

/* Elimination, and then any algebraic decoder. A failure leaves the digits as they are. */
static int find_digits(const int32_t *support, int32_t *digits)
{
    if (eliminate(digits))
        return 1;
#ifdef SYNDROMES
    static int32_t corrected[LENGTH], state[2 * SYNDROMES + 1];
    if (!correct(digits, corrected, state))
        return 0;
    for (int32_t j = 0; j < LENGTH; j++)
        if (corrected[j] > support[j])
            return 0;
    memcpy(digits, corrected, sizeof corrected);
    return 1;
#else
    (void)support;
    return 0;
#endif
}

int decode(const int32_t *inputs, int32_t *word, int32_t *iterations, observer *observe)
{
    static int32_t support[LENGTH], digits[LENGTH];
    int found;
    *iterations = 0;
    for (int32_t j = 0; j < LENGTH; j++)
        support[j] = 1;
    found = !HAS_ZEROS || find_support(inputs, support, iterations, observe);
    for (int32_t j = 0; j < LENGTH; j++)
        digits[j] = support[j] ? inputs[2 * j + 1] : 0;
    found = found && find_digits(support, digits);
    for (int32_t j = 0; j < LENGTH; j++)
        word[j] = digits[j] == ERASED ? ERASED : support[j] + digits[j];
    return found;
}
