/* Gauss-Jordan elimination on the erased columns of the residual matrix. If exactly one codeword
 * agrees with the other digits, it fills the erasures and returns 1. Else it changes nothing. */
static int eliminate(int32_t *digits)
{
    static const matrix h = {RESIDUAL_ROWS, RESIDUAL_STARTS, RESIDUAL_COLUMNS};
    /* An equation has a coefficient for each erasure, and then its right side. */
    static unsigned char equations[RESIDUAL_ROWS + 1][RESIDUAL_ROWS + 1];
    static int32_t unknown_of[LENGTH];
    int32_t unknowns = 0;
    for (int32_t j = 0; j < LENGTH; j++)
        unknown_of[j] = digits[j] == ERASED ? unknowns++ : -1;
    if (unknowns > h.rows)
        return 0;
    for (int32_t row = 0; row < h.rows; row++) {
        memset(equations[row], 0, (size_t)unknowns);
        for (int32_t edge = h.starts[row]; edge < h.starts[row + 1]; edge++)
            if (digits[h.columns[edge]] == ERASED)
                equations[row][unknown_of[h.columns[edge]]] = 1;
        equations[row][unknowns] = (unsigned char)parity(&h, row, digits);
    }
    for (int32_t unknown = 0; unknown < unknowns; unknown++) {
        int32_t pivot = unknown;
        while (pivot < h.rows && !equations[pivot][unknown])
            pivot++;
        if (pivot == h.rows)
            return 0; /* No word fits, or several do. */
        if (pivot != unknown)
            for (int32_t i = unknown; i <= unknowns; i++)
                equations[unknown][i] ^= equations[pivot][i];
        for (int32_t row = 0; row < h.rows; row++)
            if (row != unknown && equations[row][unknown])
                for (int32_t i = unknown; i <= unknowns; i++)
                    equations[row][i] ^= equations[unknown][i];
    }
    for (int32_t row = unknowns; row < h.rows; row++)
        if (equations[row][unknowns])
            return 0; /* No word fits. */
    for (int32_t j = 0; j < LENGTH; j++)
        if (digits[j] == ERASED)
            digits[j] = equations[unknown_of[j]][unknowns];
    return 1;
}
