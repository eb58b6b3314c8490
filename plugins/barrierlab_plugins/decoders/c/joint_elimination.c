/* The decoder joint_elimination. A position's inputs are its residual digit (0, 1 or ERASED) and,
 * if the code has zeros, its indicator LLR. The symbol is the indicator bit plus the digit. */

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
    int found = 1;
    *iterations = 0;
#ifdef CODE_ROWS
    found = find_support(inputs, support, iterations, observe);
#else
    (void)observe;
    for (int32_t j = 0; j < LENGTH; j++)
        support[j] = 1;
#endif
    for (int32_t j = 0; j < LENGTH; j++)
        digits[j] = support[j] ? inputs[INPUTS * j] : 0;
    found = found && find_digits(support, digits);
    for (int32_t j = 0; j < LENGTH; j++)
        word[j] = digits[j] == ERASED ? ERASED : support[j] + digits[j];
    return found;
}
