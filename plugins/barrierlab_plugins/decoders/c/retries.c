/* -1, 0 or 1, from a hash of the position and the retry. */
static int32_t dither(int32_t position, int32_t retry)
{
    uint32_t mixed = ((uint32_t)position + ((uint32_t)retry << 20)) * 0x9E3779B1u;
    mixed = (mixed ^ (mixed >> 15)) * 0x85EBCA6Bu;
    return (int32_t)((mixed >> 16) % 3) - 1;
}

/* Min-sum on the indicator code; while that fails, again from dithered inputs.
 * Odd retries have weaker inputs and stronger checks. */
static int find_support(const int32_t *inputs, int32_t *support, int32_t *iterations,
                        observer *observe)
{
    static const matrix h = {CODE_ROWS, CODE_STARTS, CODE_COLUMNS};
    static int32_t messages[CODE_EDGES + 1], llrs[LENGTH];
    for (int32_t retry = 0; retry <= RETRIES; retry++) {
        const int32_t *factors = retry % 2 ? ODD_RETRY_FACTORS : FACTORS;
        for (int32_t j = 0; j < LENGTH; j++) {
            int32_t llr = inputs[INPUTS * j + 1];
            if (retry % 2)
                llr -= llr / 4;
            if (retry > 0)
                llr += DITHER * dither(j, retry);
            llrs[j] = clip(llr, -LARGEST_MESSAGE, LARGEST_MESSAGE);
        }
        if (propagate(&h, factors, messages, llrs, support, iterations, observe))
            return 1;
    }
    return 0;
}
