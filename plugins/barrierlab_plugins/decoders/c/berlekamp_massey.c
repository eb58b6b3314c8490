/* Errors-and-erasures decoding of a code whose words have sum_j c_j X_j^i = 0 for SYNDROMES
 * consecutive i from FIRST_ROOT on. X_j is LOCATORS[j]; positions from LOCATED on are always 0.
 *
 * An element of the locators' field is a polynomial in alpha, with its coefficients as digits in
 * base PRIME. ELEMENTS maps the code's symbols into that field, and SYMBOLS back, or else to -1. */

enum { CYCLE = FIELD_SIZE - 1 };

static int32_t add(int32_t a, int32_t b)
{
    int32_t sum = 0;
    if (PRIME == 2)
        return a ^ b;
    for (int32_t place = 1; place < FIELD_SIZE; place *= PRIME)
        sum += (a / place + b / place) % PRIME * place;
    return sum;
}

static int32_t times(int32_t a, int32_t b)
{
    return a && b ? POWERS[(LOGS[a] + LOGS[b]) % CYCLE] : 0;
}

static int32_t power(int32_t a, int32_t exponent)
{
    return a ? POWERS[(int64_t)LOGS[a] * exponent % CYCLE] : exponent == 0;
}

static int32_t negated(int32_t a)
{
    return times(a, PRIME - 1);
}

static int32_t divided(int32_t a, int32_t b)
{
    return times(a, POWERS[(CYCLE - LOGS[b]) % CYCLE]);
}

/* An erasure counts as 0. */
static int32_t element(int32_t symbol)
{
    return symbol == ERASED ? 0 : ELEMENTS[symbol];
}

/* The coefficient of x^term in Lambda(x) S(x). Polynomials hold their lowest coefficient first. */
static int32_t product_term(const int32_t *lambda, const int32_t *syndromes, int32_t term)
{
    int32_t sum = 0;
    for (int32_t i = 0; i <= term; i++)
        sum = add(sum, times(lambda[i], syndromes[term - i]));
    return sum;
}

/* x^degree p(1/x). In this reversed form a locator is itself the root, and may be 0. */
static int32_t reversed_at(const int32_t *p, int32_t degree, int32_t x)
{
    int32_t sum = 0;
    for (int32_t i = 0; i <= degree; i++)
        sum = add(times(sum, x), p[i]);
    return sum;
}

/* Grows the erasures' locator polynomial into the shortest that fits. Returns its length. */
static int32_t berlekamp_massey(const int32_t *syndromes, int32_t *lambda, int32_t erasures)
{
    static int32_t earlier[SYNDROMES + 1];
    int32_t length = erasures, pivot = 1;
    memcpy(earlier, lambda, sizeof earlier);
    for (int32_t step = erasures; step < SYNDROMES; step++) {
        int32_t discrepancy = product_term(lambda, syndromes, step);
        int32_t factor = negated(divided(discrepancy, pivot));
        int grows = discrepancy != 0 && 2 * length <= step + erasures;
        for (int32_t i = step + 1; i > 0; i--) {
            int32_t old = lambda[i];
            lambda[i] = add(old, times(factor, earlier[i - 1]));
            earlier[i] = grows ? old : earlier[i - 1];
        }
        earlier[0] = grows;
        if (grows) {
            length = step + 1 + erasures - length;
            pivot = discrepancy;
        }
    }
    return length;
}

/* Chien's search and Forney's formula. Returns 0 unless Lambda has `length` roots among the
 * locators, each with an error value in the code's own field. */
static int mend(const int32_t *syndromes, const int32_t *lambda, int32_t length, int32_t *word)
{
    static int32_t omega[SYNDROMES + 1], derivative[SYNDROMES + 1];
    int32_t roots = 0;
    for (int32_t i = 0; i < length; i++) {
        omega[i] = product_term(lambda, syndromes, i);
        derivative[i] = times(lambda[i], (length - i) % PRIME);
    }
    for (int32_t j = 0; j < LOCATED; j++) {
        int32_t x = LOCATORS[j], slope, error;
        if (reversed_at(lambda, length, x) != 0)
            continue;
        slope = times(reversed_at(derivative, length - 1, x), power(x, FIRST_ROOT));
        if (slope == 0)
            return 0;
        error = divided(reversed_at(omega, length - 1, x), slope);
        word[j] = SYMBOLS[add(element(word[j]), negated(error))];
        if (word[j] < 0)
            return 0;
        roots++;
    }
    return roots == length;
}

/* A code may have checks beyond those of its roots. If it has none, SUBCODE_ROWS is 0. */
static int is_in_subcode(const int32_t *word)
{
    for (int32_t row = 0; row < SUBCODE_ROWS; row++) {
        int32_t sum = 0;
        for (int32_t edge = SUBCODE_STARTS[row]; edge < SUBCODE_STARTS[row + 1]; edge++) {
            int32_t symbol = word[SUBCODE_COLUMNS[edge]];
            sum = add(sum, times(element(SUBCODE_VALUES[edge]), element(symbol)));
        }
        if (sum != 0)
            return 0;
    }
    return 1;
}

/* Finds the codeword at e errors from a word with f erasures, where 2e + f <= SYNDROMES, or returns
 * 0. `state` gets the syndromes and then Lambda; it stays 0 if there are too many erasures. */
static int correct(const int32_t *read, int32_t *word, int32_t state[2 * SYNDROMES + 1])
{
    int32_t *syndromes = state, *lambda = state + SYNDROMES;
    int32_t erasures = 0, distance = 0, length;
    memset(state, 0, sizeof *state * (2 * SYNDROMES + 1));
    for (int32_t j = 0; j < LOCATED; j++)
        erasures += read[j] == ERASED;
    if (erasures > SYNDROMES)
        return 0;
    lambda[0] = 1;
    for (int32_t j = 0; j < LOCATED; j++) {
        int32_t x = LOCATORS[j], value = element(read[j]);
        for (int32_t i = 0; i < SYNDROMES; i++)
            syndromes[i] = add(syndromes[i], times(value, power(x, FIRST_ROOT + i)));
        if (read[j] == ERASED)
            for (int32_t i = erasures; i > 0; i--)
                lambda[i] = add(lambda[i], times(negated(x), lambda[i - 1]));
    }
    length = berlekamp_massey(syndromes, lambda, erasures);
    for (int32_t j = 0; j < LENGTH; j++)
        word[j] = j < LOCATED ? read[j] : 0;
    if (2 * length - erasures > SYNDROMES || !mend(syndromes, lambda, length, word))
        return 0;
    for (int32_t j = 0; j < LENGTH; j++)
        distance += read[j] == ERASED ? 1 : 2 * (word[j] != read[j]);
    return distance <= SYNDROMES && is_in_subcode(word);
}
