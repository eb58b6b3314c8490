/* The decoder bp. A position's input is its LLR. */
int decode(const int32_t *inputs, int32_t *word, int32_t *iterations, observer *observe)
{
    static const matrix h = {CODE_ROWS, CODE_STARTS, CODE_COLUMNS};
    static int32_t messages[CODE_EDGES + 1];
    *iterations = 0;
    return propagate(&h, FACTORS, messages, inputs, word, iterations, observe);
}
