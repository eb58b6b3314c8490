/* The decoder joint_min_sum. A position's inputs are the costs of the symbols 0, 1 and 2.
 * A layer's total is its base, which the costs and the other layer give, plus its own messages. */

enum { RESIDUAL_TOTALS, INDICATOR_TOTALS, RESIDUAL_BASES, INDICATOR_BASES, STATE_PARTS };

/* Puts a new base in place of the old one, as far as the total can move. */
static void rebase(int32_t *total, int32_t *base, int32_t new_base)
{
    int32_t moved = plus(*total, minus(new_base, *base));
    *base = plus(*base, minus(moved, *total));
    *total = moved;
}

static int32_t lesser(int32_t a, int32_t b)
{
    return a < b ? a : b;
}

int decode(const int32_t *inputs, int32_t *word, int32_t *iterations, observer *observe)
{
    static const matrix indicator = {INDICATOR_ROWS, INDICATOR_STARTS, INDICATOR_COLUMNS};
    static const matrix residual = {RESIDUAL_ROWS, RESIDUAL_STARTS, RESIDUAL_COLUMNS};
    static int32_t indicator_messages[INDICATOR_EDGES + 1], residual_messages[RESIDUAL_EDGES + 1];
    static int32_t state[STATE_PARTS * LENGTH], support[LENGTH], digits[LENGTH];
    int32_t *t_r = state + RESIDUAL_TOTALS * LENGTH, *t_i = state + INDICATOR_TOTALS * LENGTH;
    int32_t *b_r = state + RESIDUAL_BASES * LENGTH, *b_i = state + INDICATOR_BASES * LENGTH;
    int found = 0;
    memset(indicator_messages, 0, sizeof indicator_messages);
    memset(residual_messages, 0, sizeof residual_messages);
    memset(state, 0, sizeof state);
    for (*iterations = 0; *iterations < ITERATIONS && !(EARLY_STOP && found); ++*iterations) {
        weights w = weights_after(FACTORS, *iterations);
        for (int32_t j = 0; j < LENGTH; j++) {
            const int32_t *cost = inputs + 3 * j;
            int32_t zero = minus(cost[0], minus(t_i[j], b_i[j]));
            rebase(&t_r[j], &b_r[j], minus(cost[2], lesser(cost[1], zero)));
        }
        pass_checks(&residual, w, residual_messages, t_r, t_r);
        for (int32_t j = 0; j < LENGTH; j++) {
            const int32_t *cost = inputs + 3 * j;
            int32_t two = plus(cost[2], minus(t_r[j], b_r[j]));
            rebase(&t_i[j], &b_i[j], minus(lesser(cost[1], two), cost[0]));
            digits[j] = two < cost[1];
        }
        pass_checks(&indicator, w, indicator_messages, t_i, t_i);
        for (int32_t j = 0; j < LENGTH; j++) {
            support[j] = t_i[j] < 0 || !HAS_ZEROS;
            digits[j] &= support[j];
            word[j] = support[j] + digits[j];
        }
        found = satisfies(&indicator, support) && satisfies(&residual, digits);
        if (observe)
            observe(state);
    }
    return found;
}
