/* A sparse parity-check matrix. Row i has the edges from starts[i] up to starts[i + 1]. */
typedef struct {
    int32_t rows;
    const int32_t *starts, *columns;
} matrix;

/* The sum of a row's bits, modulo 2. An erasure counts as 0. */
static int parity(const matrix *h, int32_t row, const int32_t *bits)
{
    int sum = 0;
    for (int32_t edge = h->starts[row]; edge < h->starts[row + 1]; edge++)
        sum ^= bits[h->columns[edge]] == 1;
    return sum;
}
