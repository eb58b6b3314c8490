/* The decoder algebraic. A position's input is its hard symbol. A failure keeps the word as read. */
int decode(const int32_t *inputs, int32_t *word, int32_t *iterations, observer *observe)
{
    static int32_t state[2 * SYNDROMES + 1];
    int found = correct(inputs, word, state);
    if (!found)
        memcpy(word, inputs, sizeof *word * LENGTH);
    *iterations = 0;
    if (observe)
        observe(state);
    return found;
}
