/* Decodes a binary word from its LLRs, and adds to `iterations`. Returns whether the bits are a
 * codeword. `messages` has room for each edge. The state is each position's total. */
static int propagate(const matrix *h, const int32_t *factors, int32_t *messages,
                     const int32_t *llrs, int32_t *bits, int32_t *iterations, observer *observe)
{
    static int32_t totals[LENGTH], updated[LENGTH];
    int found = 0;
    memset(messages, 0, sizeof *messages * (size_t)h->starts[h->rows]);
    memcpy(totals, llrs, sizeof totals);
    for (int32_t done = 0; done < ITERATIONS && !(EARLY_STOP && found); done++) {
        weights w = weights_after(factors, done);
        if (LAYERED) {
            pass_checks(h, w, messages, totals, totals);
        } else {
            memcpy(updated, llrs, sizeof updated);
            pass_checks(h, w, messages, totals, updated);
            memcpy(totals, updated, sizeof totals);
        }
        for (int32_t j = 0; j < LENGTH; j++)
            bits[j] = totals[j] < 0;
        found = satisfies(h, bits);
        ++*iterations;
        if (observe)
            observe(totals);
    }
    return found;
}
